"""The three steps of the published method against their line-by-line versions."""

from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.kernels.paper.batches import cluster_batches
from clugp_spark.kernels.paper.clustering import cluster_stream
from clugp_spark.kernels.paper.game import place_greedily, random_start
from clugp_spark.kernels.paper.stream import breadth_first_order
from clugp_spark.kernels.paper.transformation import transform
from tests.algorithms.published import naive
from tests.algorithms.published.helpers import columns, graph_of, graphs, quotas, run, stream_of


@given(graphs(), st.integers(1, 40), st.booleans())
def test_clustering_agrees_with_the_paper(edges, max_volume, splitting):
    stream, edges = stream_of(edges)
    found = cluster_stream(stream, max_volume, splitting)
    clu, deg, divided = naive.cluster(edges, max_volume, splitting)
    assert dict(enumerate(found.cluster_of)) == clu
    assert dict(enumerate(found.degree)) == deg
    assert set(np.flatnonzero(found.divided)) == divided
    assert found.volume.tolist() == np.bincount(found.cluster_of, found.degree).tolist()


def test_a_hub_that_splits_on_every_edge_ends_in_the_newest_cluster():
    stream, _ = stream_of([(0, 1 + edge % 3) for edge in range(3000)] + [(0, 4)])
    found = cluster_stream(stream, 5, True)
    assert found.cluster_of.tolist() == [4, 0, 1, 2, 3]
    assert found.divided.tolist() == [True, True, True, True, False]


@given(graphs(), st.integers(1, 20), st.integers(1, 12))
def test_a_batch_holds_consecutive_clusters_and_the_links_among_them(edges, max_volume, size):
    stream, edges = stream_of(edges)
    clusters = cluster_stream(stream, max_volume, True)
    games = naive.batch_games(edges, dict(enumerate(clusters.cluster_of)), size, 2, 1)
    for found, game in zip(cluster_batches(stream, clusters, size), games, strict=True):
        assert found.size.tolist() == game.sizes
        assert _links(found) == _links(graph_of(game))


def _links(graph):
    owner = np.repeat(np.arange(len(graph.size)), np.diff(graph.start))
    return sorted(zip(owner, graph.neighbour, graph.weight, strict=True))


@given(st.lists(st.integers(1, 9), min_size=1), st.integers(1, 7))
def test_greedy_placement_gives_the_largest_cluster_to_the_lightest_partition(volumes, k):
    assert place_greedily(np.array(volumes), k).tolist() == naive.place_greedily(volumes, k)


@given(graphs(), st.integers(1, 30), st.data())
def test_transformation_agrees_with_the_paper(edges, max_volume, data):
    stream, edges = stream_of(edges)
    caps = data.draw(quotas(len(edges)))
    clusters = cluster_stream(stream, max_volume, True)
    home = random_start(stream.vertices, len(caps), max_volume)
    divided = set(np.flatnonzero(clusters.divided))
    found = transform(stream, home, clusters.degree, clusters.divided, caps)
    assert found.tolist() == naive.transform(edges, home, clusters.degree, divided, caps)


@given(graphs())
def test_breadth_first_order_is_a_crawl(edges):
    stream, edges = stream_of(edges)
    assert breadth_first_order(stream).tolist() == naive.crawl(edges)


@given(
    graphs(),
    st.fixed_dictionaries(
        {
            "k": st.integers(1, 5),
            "max_cluster_volume": st.none() | st.integers(1, 30),
            "batch_size": st.integers(1, 12),
            "relative_weight": st.sampled_from([0.1, 0.5, 0.9]),
            "splitting": st.booleans(),
            "placement": st.sampled_from(["game", "greedy"]),
            "stream_order": st.sampled_from(["sorted", "bfs"]),
        }
    ),
)
def test_the_whole_method_agrees_with_the_paper_under_every_option(edges, options):
    found, details = run(columns(edges), algorithm="clugp-paper", imbalance=1.0, **options)

    k = options["k"]
    order = naive.crawl(edges) if options["stream_order"] == "bfs" else range(len(edges))
    edges = [edges[index] for index in order]
    max_volume = options["max_cluster_volume"] or Fraction(len(edges), k)
    clu, deg, divided = naive.cluster(edges, max_volume, options["splitting"])
    choices, rounds = _place_clusters(edges, clu, deg, options)
    home = {vertex: choices[cluster] for vertex, cluster in clu.items()}
    caps = [Fraction(len(edges), k)] * k
    assert found[list(order)].tolist() == naive.transform(edges, home, deg, divided, caps)
    assert details == {
        "clusters": len(choices),
        "divided_vertices": len(divided),
        "games": len(rounds),
        "game_rounds": max(rounds, default=0),
        "equilibrium": True,
    }


def _place_clusters(edges, clu, deg, options):
    k, weight = options["k"], Fraction(str(options["relative_weight"]))
    if options["placement"] == "greedy":
        volumes = np.bincount(list(clu.values()), [deg[vertex] for vertex in clu])
        return naive.place_greedily(volumes, k), []
    games = naive.batch_games(edges, clu, options["batch_size"], k, weight)
    outcomes = [
        game.play(random_start(len(game.sizes), k, batch << 20).tolist())
        for batch, game in enumerate(games)
    ]
    return [p for profile, _ in outcomes for p in profile], [rounds for _, rounds in outcomes]

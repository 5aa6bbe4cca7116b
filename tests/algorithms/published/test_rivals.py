"""The six rivals against their rules."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.kernels.paper.game import random_start
from clugp_spark.kernels.rivals.heuristics import greedy, hdrf
from clugp_spark.kernels.rivals.mint import mint
from tests.algorithms.published import naive
from tests.algorithms.published.helpers import columns, graphs, quotas, run, stream_of


@given(graphs(200), st.data())
def test_greedy_follows_its_rule(edges, data):
    stream, edges = stream_of(edges)
    caps = data.draw(quotas(len(edges)))
    assert greedy(stream, caps).tolist() == naive.greedy(edges, caps)


@given(graphs(200), st.data())
def test_hdrf_takes_the_highest_score(edges, data):
    stream, edges = stream_of(edges)
    caps = data.draw(quotas(len(edges)))
    choices = hdrf(stream, caps).tolist()
    for chosen, scores in zip(choices, naive.hdrf_scores(edges, caps, choices), strict=True):
        assert scores[chosen] == max(scores.values())


@given(graphs(50), st.integers(1, 25), st.data())
def test_mint_makes_the_moves_of_its_game(edges, batch_size, data):
    stream, edges = stream_of(edges)
    caps = data.draw(quotas(len(edges)))
    start = random_start(len(edges), len(caps), 3).tolist()
    assert mint(stream, caps, batch_size, 3).tolist() == naive.mint(edges, caps, batch_size, start)


@pytest.mark.parametrize("k", [1, 2, 7, 10, 16, 32])
def test_the_grid_is_even_and_keeps_a_vertex_to_a_column_and_a_row(k):
    edges = columns([(u, v) for u in range(2000) for v in range(2000, 2200)])
    partition, _ = run(edges, algorithm="grid", k=k)
    cells = partition.reshape(2000, 200)
    side = np.ceil(np.sqrt(k))
    assert max(len(set(line)) for line in [*cells[:50], *cells.T[:50]]) <= side
    assert np.bincount(partition) == pytest.approx(np.full(k, len(partition) / k), rel=0.4)


@given(graphs(), st.integers(1, 4))
def test_dbh_keeps_together_the_edges_of_the_end_with_the_lower_degree(edges, shards):
    partition, _ = run(columns(edges), chunks=3, algorithm="dbh", k=60_000, shards=shards)
    degree, homes = Counter(end for edge in edges for end in edge), defaultdict(set)
    for edge, chosen in zip(edges, partition, strict=True):
        homes[min(edge, key=lambda end: (degree[end], end))].add(chosen)
    assert all(len(home) == 1 for home in homes.values())
    assert len(set(partition)) == len(homes)


@pytest.mark.parametrize("algorithm", ["hash", "grid"])
def test_a_hashed_edge_goes_to_the_same_partition_in_any_graph(algorithm):
    edges = [(u, u * u % 97) for u in range(100)]
    whole, _ = run(columns(edges), algorithm=algorithm, k=9)
    part, _ = run(columns(edges[60:]), algorithm=algorithm, k=9, shards=3)
    assert part.tolist() == whole[60:].tolist()
    assert set(whole) == set(range(9))

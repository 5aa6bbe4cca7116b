"""The game is an exact potential game, and keeps to the room that it has."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.kernels.clugp.balancing import even_out, shed
from clugp_spark.kernels.clugp.clustering import Growth
from clugp_spark.kernels.clugp.game import EXACT, REPLICA, SMOOTH, new_game, play, respond
from clugp_spark.kernels.clugp.hypergraph import Traits
from clugp_spark.kernels.clugp.limits import whole_limits
from clugp_spark.kernels.clugp.multilevel import choose_partitions
from clugp_spark.kernels.clugp.presence import NOTHING_OUTSIDE, Outside, mirrors, second_loads
from tests.algorithms.clugp import naive
from tests.algorithms.clugp.graphs import hypergraph, hypergraphs, vertex_lists

K = 4


def random_game(graph, seed, slack, outside=()):
    choice = np.random.default_rng(seed).integers(0, K, len(graph.size), np.int32)
    fixed = Outside(*np.array(outside, np.int32).T.copy()) if outside else NOTHING_OUTSIDE
    cap = int(np.bincount(choice, graph.size, K).max()) + slack
    return new_game(graph, choice, whole_limits(K, cap), fixed)


def turn(game, prices, cluster):
    return respond(game, prices, np.array([cluster], np.int32), 0.0)[0]


@pytest.mark.parametrize("prices", [EXACT, SMOOTH], ids=["exact", "smooth"])
@given(hypergraphs(), st.integers(0, 99), st.integers(0, 9), st.sampled_from([(), [(0, 1, 2)]]))
def test_the_potential_falls_with_every_move(prices, graph, seed, slack, outside):
    """Replicas come first. A move that leaves them alone must make the loads more even."""
    game, clusters = random_game(graph, seed, slack, outside), vertex_lists(graph)

    def potential():
        paid = naive.potential(clusters, graph.weight, game.choice, prices, outside)
        return paid, (np.bincount(game.choice, graph.size, K) ** 2).sum()

    for cluster in list(range(len(clusters))) * 2:
        before, home = potential(), game.choice[cluster]
        gain = turn(game, prices, cluster)
        assert potential()[0] == before[0] - gain
        assert (potential() < before) == (game.choice[cluster] != home)
        assert game.room.min() >= 0


@given(hypergraphs(), st.integers(0, 99), st.integers(0, 9))
def test_when_play_stops_no_cluster_can_save_a_replica(graph, seed, slack):
    game, clusters = random_game(graph, seed, slack), vertex_lists(graph)
    previous = None
    while not np.array_equal(previous, game.choice):
        previous = game.choice.copy()
        respond(game, EXACT, np.arange(len(clusters), dtype=np.int32), 0.0)
    replicas = naive.potential(clusters, graph.weight, game.choice, [1, 0])
    assert mirrors(graph, game.presence) == replicas - graph.weight[np.unique(graph.pins)].sum()
    for cluster in range(len(clusters)):
        for target in np.flatnonzero(game.room >= graph.size[cluster]):
            moved = game.choice.copy()
            moved[cluster] = target
            assert naive.potential(clusters, graph.weight, moved, [1, 0]) >= replicas


@given(hypergraphs())
def test_shedding_empties_an_overfull_partition(graph):
    cap = graph.size.sum() // K + graph.size.max()
    game = new_game(
        graph, np.zeros(len(graph.size), np.int32), whole_limits(K, cap), NOTHING_OUTSIDE
    )
    shed(game, SMOOTH)
    assert np.bincount(game.choice, graph.size, K).max() <= cap


def test_the_game_finds_planted_groups_of_more_than_2_to_the_31_edges():
    clusters = [[cluster % K, K + cluster] for cluster in range(64)]
    graph = hypergraph(clusters, [10**9] * 64, [1] * (K + 64), [False] * (K + 64))
    choice, _ = choose_partitions(graph, whole_limits(K, 16 * 10**9), Growth(2 * 10**9))
    assert np.bincount(choice, graph.size, K).tolist() == [16 * 10**9] * K
    assert np.array_equal(choice, np.tile(choice[:K], 16))


@given(hypergraphs(), st.integers(0, 99))
def test_moves_keep_count_of_the_replicas_in_each_partition(graph, seed):
    graph = graph._replace(traits=Traits(graph.size % 3, True))
    choice = np.random.default_rng(seed).integers(0, K, len(graph.size), np.int32)
    limits = whole_limits(K, int(graph.size.sum()), 0, 1.2)
    limits = limits._replace(second=second_loads(graph, choice, K))
    game = new_game(graph, choice, limits, NOTHING_OUTSIDE)
    even_out(game, SMOOTH)
    play(game, SMOOTH, 2)
    expected = np.bincount(choice, graph.size % 3, K)
    for vertex, clusters in naive.clusters_at(vertex_lists(graph)).items():
        expected[np.unique(choice[clusters])] += graph.weight[vertex]
    assert limits.second.tolist() == expected.tolist()


@given(hypergraphs(), st.integers(0, 99), st.integers(0, 12))
def test_old_edges_leave_home_only_within_the_allowance(graph, seed, allowance):
    home = np.random.default_rng(seed).integers(0, K, len(graph.size), np.int32)
    graph = graph._replace(traits=Traits(home=home, stake=graph.size))
    limits = whole_limits(K, int(graph.size.sum()))._replace(allowance=np.array([allowance]))
    game, clusters = new_game(graph, home.copy(), limits, NOTHING_OUTSIDE), vertex_lists(graph)
    gain = play(game, EXACT, 3)
    moved = graph.size[game.choice != home].sum()
    assert moved == allowance - limits.allowance[0] <= allowance
    paid = [naive.potential(clusters, graph.weight, at, EXACT) for at in (home, game.choice)]
    assert gain == paid[0] - paid[1] - moved * REPLICA // 100

"""The game of clusters against its line-by-line version, and the paper's theorems about it."""

from fractions import Fraction
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.kernels.paper.game import play_game, prices_of
from tests.algorithms.published.helpers import graph_of
from tests.algorithms.published.naive import Game, moved

ANY_WEIGHT = st.sampled_from([Fraction(tenths, 10) for tenths in (0, 1, 3, 5, 9, 10)])


@st.composite
def games(draw, most_clusters=14, most_k=6, weights=ANY_WEIGHT):
    """A game, and a profile to start it from."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    clusters, k = draw(st.integers(1, most_clusters)), draw(st.integers(1, most_k))
    sizes = random.integers(draw(st.integers(1, 12)), size=clusters).tolist()
    pairs = random.integers(clusters, size=(draw(st.integers(0, 30)), 2)).tolist()
    game = Game(sizes, [(a, b) for a, b in pairs if a != b], k, draw(weights))
    return game, random.integers(k, size=clusters).tolist()


def play(game, start, **limits):
    graph = graph_of(game)
    prices = prices_of(graph, game.k, float(1 - game.on_cut / 2))
    return play_game(graph, np.array(start, np.int32), game.k, prices, **limits)


@given(games())
def test_the_kernel_makes_the_moves_of_the_paper(case):
    game, start = case
    outcome = play(game, start)
    assert (outcome.partition_of.tolist(), outcome.rounds) == game.play(start)


@given(games())
def test_at_the_end_no_cluster_can_gain_by_moving(case):
    game, start = case
    outcome = play(game, start)
    profile = outcome.partition_of.tolist()
    assert outcome.equilibrium
    for player, partition in product(range(len(profile)), range(game.k)):
        assert game.cost(moved(profile, player, partition), player) >= game.cost(profile, player)


@given(games(8, 4))
def test_a_move_changes_the_potential_by_the_movers_change_in_cost(case):
    game, before = case
    for player, partition in product(range(len(before)), range(game.k)):
        after = moved(before, player, partition)
        change = game.cost(after, player) - game.cost(before, player)
        assert game.potential(after) - game.potential(before) == change


@given(games())
def test_every_round_of_the_kernel_but_the_last_lowers_the_potential(case):
    game, start = case
    rounds = range(play(game, start).rounds)
    profiles = [play(game, start, max_rounds=limit).partition_of.tolist() for limit in rounds]
    potentials = [game.potential(profile) for profile in profiles]
    assert potentials == sorted(set(potentials), reverse=True)


def test_a_game_that_runs_out_of_rounds_says_so():
    outcome = play(Game([1, 1, 1], [(1, 2)], 2), [0, 1, 0], max_rounds=1)
    assert (outcome.rounds, outcome.equilibrium) == (1, False)


def test_clusters_with_no_cut_edges_still_balance():
    outcome = play(Game([5] * 8, [], 4), [0] * 8)
    assert np.bincount(outcome.partition_of).tolist() == [2, 2, 2, 2]


@given(games(5, 3, st.just(Fraction(1, 2))).filter(lambda case: case[0].cut and any(case[0].sizes)))
def test_anarchy_costs_at_most_k_plus_one_and_stability_nothing(case):
    """The paper bounds the price of stability by 2, but the potential is half the total cost."""
    game, start = case
    profiles = [list(profile) for profile in product(range(game.k), repeat=len(start))]
    optimum = min(map(game.total_cost, profiles))
    equilibria = [profile for profile in profiles if game.is_equilibrium(profile)]
    assert play(game, start).partition_of.tolist() in equilibria
    assert max(map(game.total_cost, equilibria)) <= (game.k + 1) * optimum
    assert min(map(game.total_cost, equilibria)) == optimum
    assert game.total_cost(start) == 2 * game.potential(start)


def test_the_cut_edges_do_not_bound_the_rounds():
    """The counterexample in docs/published-method.md: one cut edge, two rounds with moves."""
    game, start = Game([1, 1, 1], [(1, 2)], 2), [0, 1, 0]
    profiles = [play(game, start, max_rounds=limit).partition_of.tolist() for limit in range(4)]
    assert profiles == [[0, 1, 0], [0, 0, 0], [1, 0, 0], [1, 0, 0]]
    potentials = [game.potential(profile) for profile in profiles[:3]]
    assert potentials == [Fraction(19, 18), Fraction(1), Fraction(5, 9)]

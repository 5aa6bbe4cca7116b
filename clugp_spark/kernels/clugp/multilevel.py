"""The game over a hierarchy of clusters: grown at the top, then played at each finer level."""

from functools import reduce

import numpy as np

from clugp_spark.kernels.clugp.balancing import even_out, settle, shed
from clugp_spark.kernels.clugp.clustering import Growth, Hierarchy, coarsen
from clugp_spark.kernels.clugp.game import EXACT, SMOOTH, new_game, play
from clugp_spark.kernels.clugp.growing import grow
from clugp_spark.kernels.clugp.hypergraph import CLOSED, NOWHERE, Hypergraph, contract, incidence_of
from clugp_spark.kernels.clugp.limits import Limits
from clugp_spark.kernels.clugp.pieces import hubs_first
from clugp_spark.kernels.clugp.presence import (
    NOTHING_OUTSIDE,
    Outside,
    mirrors,
    presence_of,
    second_loads,
)
from clugp_spark.kernels.hashing import hash_values
from clugp_spark.kernels.types import Array, Int32s

_TOP_CLUSTERS_FOR_PARTITION = 4
_ROUNDS = 3
_GROWTHS = (1, 4, 6, 7.25)
#: Starts are judged at the finest level with this few pins. The work bounds their number.
_TRIAL_PINS, _TRIAL_WORK, _MOST_STARTS = 100_000, 2_000_000, 12


def choose_partitions(
    graph: Hypergraph, limits: Limits, growth: Growth, hopeless: float = np.inf
) -> tuple[Int32s, int]:
    """A partition for each cluster. Where whole clusters cannot meet the cap, some stay over it.

    The coarsest levels are small, and decide much. They are played from several starts. If the
    best leaves more mirrors than `hopeless`, the finer levels are not played, and that number is
    returned in place of 0.
    """
    k = len(limits.most)
    levels, parents = _coarsen_for(graph, k, growth)
    judged = min(sum(len(level.pins) > _TRIAL_PINS for level in levels), len(parents))
    upper = Hierarchy(levels[judged:], parents[judged:])
    work = (1 + len(levels[judged].pins) + len(levels[judged].size)) * k**0.5
    trials = (
        _trial(upper, limits, start)
        for start in range(min(_MOST_STARTS, 1 + int(_TRIAL_WORK / work)))
    )
    least, best = min(trials, key=lambda trial: trial[0])
    if least > hopeless:
        return reduce(np.take, reversed(parents[:judged]), best), least
    limits = limits._replace(second=second_loads(levels[judged], best, k))
    del upper, levels[judged:], parents[judged:]
    return descend(Hierarchy(levels, parents), best, limits, NOTHING_OUTSIDE), 0


def choose_masters(graph: Hypergraph, limits: Limits, growth: Growth) -> Int32s:
    """The same for whole stars, where a hub's is no larger than a leaf's, but decides far more.

    Hubs merge first, before leaves fill their clusters. Several limits on growth are tried, and the
    best outcome is clustered again within its partitions, and played again.
    """
    k, rank = len(limits.most), np.empty(len(graph.size), np.int32)
    rank[hubs_first(np.diff(graph.start))] = np.arange(len(rank))
    graph = contract(graph, rank)
    tried = (Growth(int(growth.size * times), int(growth.second * times)) for times in _GROWTHS)
    choices = (choose_partitions(graph, limits, larger)[0] for larger in tried)
    best = min(choices, key=lambda choice: mirrors_of(graph, choice, k))
    at_home = graph.traits._replace(home=best, stake=np.zeros(len(best), np.int64))
    return choose_again(graph._replace(traits=at_home), limits, growth).take(rank)


def choose_directly(graph: Hypergraph, limits: Limits) -> Int32s:
    """The same without merging clusters first, which suits graphs that have no good ones."""
    return _grow_from(graph, limits, np.argsort(graph.size, kind="stable"))[0]


def choose_again(graph: Hypergraph, limits: Limits, growth: Growth) -> Int32s:
    """The same in an update, where clusters start at home and new ones beside their neighbours."""
    k = len(limits.most)
    hierarchy = _coarsen_for(graph, k, growth)
    top = hierarchy.levels[-1]
    choice = np.where(top.traits.home < k, top.traits.home, np.int32(NOWHERE))
    homeless = np.flatnonzero(choice == NOWHERE).astype(np.int32)
    settle(new_game(top, choice, limits, NOTHING_OUTSIDE), EXACT, homeless)
    limits = limits._replace(second=second_loads(top, choice, k))
    return descend(
        hierarchy, improve(top, choice, limits, NOTHING_OUTSIDE), limits, NOTHING_OUTSIDE
    )


def mirrors_of(graph: Hypergraph, choice: Int32s, k: int) -> int:
    return mirrors(graph, presence_of(graph, choice, NOTHING_OUTSIDE, k))


def _coarsen_for(graph: Hypergraph, k: int, growth: Growth) -> Hierarchy:
    return coarsen(graph, growth, lambda level: len(level.size) <= _TOP_CLUSTERS_FOR_PARTITION * k)


def _trial(hierarchy: Hierarchy, limits: Limits, start: int) -> tuple[int, Int32s]:
    """Grow from the heaviest clusters, or else random ones. Returns the mirrors and choices."""
    top, bottom = hierarchy.levels[-1], hierarchy.levels[0]
    order = hash_values(np.arange(len(top.size)), start) if start else -top.size
    choice, limits = _grow_from(top, limits, np.argsort(order, kind="stable"))
    choice = descend(
        Hierarchy(hierarchy.levels[:], hierarchy.parents[:]), choice, limits, NOTHING_OUTSIDE
    )
    return mirrors_of(bottom, choice, len(limits.most)), choice


def _grow_from(graph: Hypergraph, limits: Limits, seeds: Array) -> tuple[Int32s, Limits]:
    k = len(limits.most)
    choice = grow(graph, incidence_of(graph), seeds.astype(np.int32), k, int(limits.most[0]))
    limits = limits._replace(second=second_loads(graph, choice, k))
    return improve(graph, choice, limits, NOTHING_OUTSIDE), limits


def descend(hierarchy: Hierarchy, choice: Int32s, limits: Limits, outside: Outside) -> Int32s:
    """Hand the top level's choices down, and improve them at each level. Empties the hierarchy."""
    while hierarchy.parents:
        del hierarchy.levels[len(hierarchy.parents) :]
        choice = choice.take(hierarchy.parents.pop())
        choice = improve(hierarchy.levels.pop(), choice, limits, outside)
    return choice


def improve(
    graph: Hypergraph, choice: Int32s, limits: Limits, outside: Outside, borrows: bool = True
) -> Int32s:
    """Play from any starting choice. `outside` names its vertices by their labels.

    With less spare room than one average cluster, nothing could move. The game then borrows that
    much, and the finer levels pay it back with their smaller clusters.
    """
    is_update, load = len(graph.traits.home) > 0, int(graph.size.sum())
    spare = (int(limits.most.sum()) - load) // len(limits.most)
    loan = max(0, load // len(graph.size) - spare) * (limits.most > 0) * borrows
    limits = limits._replace(most=limits.most + loan, least=limits.least - loan)
    game = new_game(graph, choice.copy(), limits, by_vertex(outside, graph))
    prices = EXACT if is_update else SMOOTH
    shed(game, prices)
    if even_out(game, prices):
        shed(game, prices)
    play(game, prices, _ROUNDS)
    return game.choice


def by_vertex(outside: Outside, graph: Hypergraph) -> Outside:
    """Swap labels for the graph's own vertex numbers."""
    if len(outside.vertex) == 0:
        return outside
    labelled = np.flatnonzero(graph.label != CLOSED)
    vertex = np.empty(graph.label.max() + 1, np.int32)
    vertex[graph.label[labelled]] = labelled
    return outside._replace(vertex=vertex.take(outside.vertex))

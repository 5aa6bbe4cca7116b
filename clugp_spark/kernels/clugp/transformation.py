"""The third step: from the clusters' partitions to one for each of a shard's pairs."""

from collections.abc import Callable
from operator import itemgetter

import numpy as np

from clugp_spark.kernels.clugp.clustering import Hierarchy, rebuild
from clugp_spark.kernels.clugp.expansion import expand
from clugp_spark.kernels.clugp.hypergraph import Hypergraph
from clugp_spark.kernels.clugp.limits import Limits
from clugp_spark.kernels.clugp.multilevel import descend, improve
from clugp_spark.kernels.clugp.pairs import improve_pairs
from clugp_spark.kernels.clugp.presence import NOTHING_OUTSIDE, Outside
from clugp_spark.kernels.clugp.stars import Stars, owners
from clugp_spark.kernels.numbering import count_labels, sum_by_label
from clugp_spark.kernels.replicas import tally
from clugp_spark.kernels.types import Int32s, Int64s

#: With more mirrors than this for each vertex, the graph may have no clusters worth keeping.
POORLY_CLUSTERED = 0.15
#: With more than this among the coarsest clusters, it hardly has, and expansion is tried first.
UNCLUSTERED = 0.8
#: Finer levels do not bring the mirrors of the coarsest below this share.
_BEYOND_REACH = 0.68
_LIGHT_SHARE = 0.6


def transform(
    pieces: Hypergraph, parents: list[Int32s], choice: Int32s, limits: Limits, outside: Outside
) -> Int32s:
    """Each first cluster's partition, after the game has gone on down from the coarsest."""
    if not parents:
        return improve(pieces, choice, limits, outside)
    levels = rebuild(pieces, parents[:-1]).levels
    return descend(Hierarchy(levels, list(parents)), choice, limits, outside)


def best_of_starts(
    stars: Stars, choice: Int32s, limits: Limits, rough: int, finish: Callable[[], Int32s]
) -> Int32s:
    """Improve the pairs of a whole graph. If many mirrors remain, try expansion as well.

    If the top game gave up, `rough` is its mirrors, and `finish` plays it in full after all.
    """
    vertices, fills = len(stars.start) - 1, _fills(int(stars.edges.sum()), limits)

    def expansions() -> tuple[int, Int32s]:
        starts = (expand(stars, fill, seed) for seed, fill in enumerate(fills))
        return min(((_improved_cost(stars, at, limits), at) for at in starts), key=itemgetter(0))

    tried = []
    if rough:
        tried.append(expansions())
        if tried[0][0] < _BEYOND_REACH * rough:
            return tried[0][1]
        choice = finish()
    cost = _improved_cost(stars, choice, limits)
    if not tried and cost > POORLY_CLUSTERED * vertices:
        tried.append(expansions())
    return min([(cost, choice), *tried], key=itemgetter(0))[1]


def _fills(edges: int, limits: Limits) -> list[Int64s]:
    """Expansion fills the first partitions to the cap, and leaves the last ones their floor.

    The last partition gets the dense core, where edges from the others can move for free. So it
    can also pay to overfill the others.
    """
    k, cap, floor = len(limits.most), int(limits.most[0]), int(limits.least[0])
    floor = min(edges // k, floor + floor // 8)  # a partition may end a pair short, or over
    above = np.minimum(np.arange(k + 1) * max(0, cap - floor - 1), edges - k * floor)
    overfull = int((edges - _LIGHT_SHARE * cap) / max(1, k - 1))
    return [floor + np.diff(above), *([np.full(k, overfull)] if overfull > cap else [])]


def _improved_cost(stars: Stars, choice: Int32s, limits: Limits) -> int:
    """The mirrors after `improve_pairs`, and more for each load that is outside its limit."""
    k, vertices = len(limits.most), len(stars.start) - 1
    if limits.second_imbalance:
        found = tally((owners(stars), stars.other), choice, np.empty(0, np.int64), vertices, k)
        limits = limits._replace(second=count_labels(found.partition, k).astype(np.int64))
    mirrors = improve_pairs(stars, choice, limits, NOTHING_OUTSIDE).mirrors
    loads = sum_by_label(choice, stars.edges, k)
    excess = limits.second - limits.second_imbalance * limits.second.sum() / k
    outside = np.abs(loads - np.clip(loads, limits.least, limits.most)).sum()
    return mirrors + int(outside + k * excess.clip(0).sum())

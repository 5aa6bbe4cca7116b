"""Streaming clustering: each cluster in turn migrates to the neighbour that it is most tied to."""

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.clugp.hypergraph import (
    CLOSED,
    NOWHERE,
    Hypergraph,
    Incidence,
    contract,
    incidence_of,
)
from clugp_spark.kernels.jit import inlined, kernel, unsigned
from clugp_spark.kernels.types import Int32s, Int64s

#: A round that leaves more than this share of the clusters is the last.
_STALLED, _STALLED_IN_SHARD = 0.92, 0.8
#: At a vertex with more clusters than this, a cluster looks only at the two on either side of it.
_WIDE = 24
_REACH = 2


class Hierarchy(NamedTuple):
    """Ever coarser clusterings: `parents[i]` maps the clusters of `levels[i]` to the next level."""

    levels: list[Hypergraph]
    parents: list[Int32s]


class Growth(NamedTuple):
    """How large a cluster may grow."""

    size: int
    second: int = 2**62


def coarsen(
    graph: Hypergraph,
    growth: Growth,
    is_enough: Callable[[Hypergraph], bool],
    away: Int32s | None = None,
    caution: float = 0.0,
) -> Hierarchy:
    """Merge until there are few enough clusters, or it stalls.

    In one of several shards, `away` gives the edges that each label has in the others. A merge
    must then be worth `caution` times the strongest tie that leads out of the shard.
    """
    hierarchy = Hierarchy([graph], [])
    while not is_enough(graph):
        unseen = np.empty(0, np.int32)
        if away is not None:
            unseen = np.where(graph.label == CLOSED, np.int32(0), away[graph.label])
        parent = migrate(graph, incidence_of(graph), growth, unseen, caution)
        left = (parent.max() + 1) / len(parent)
        if left <= _STALLED:
            graph = contract(graph, parent)
            hierarchy.levels.append(graph)
            hierarchy.parents.append(parent)
        if left > (_STALLED if away is None else _STALLED_IN_SHARD):
            break
    return hierarchy


def rebuild(graph: Hypergraph, parents: list[Int32s]) -> Hierarchy:
    """The hierarchy that these merges make of `graph`."""
    return Hierarchy(list(accumulate(parents, contract, initial=graph)), parents)


@kernel
def migrate(
    graph: Hypergraph, incidence: Incidence, growth: Growth, unseen: Int32s, caution: float
) -> Int32s:
    """One pass over the clusters. Returns each one's new cluster, numbered by first member.

    A shared vertex scores its weight over the number of its other clusters, `unseen` ones in other
    shards included. The total is divided by the square root of the neighbour's size. A cluster that
    may well have a better neighbour elsewhere waits. Those with no neighbour are packed together.
    """
    clusters = len(graph.size)
    leader = np.arange(clusters, dtype=np.int32)
    size, second, home = graph.size.copy(), graph.traits.second.copy(), graph.traits.home
    score = np.zeros(clusters, np.float32)
    neighbours = np.empty(clusters + 1, np.int32)
    position = incidence.start.copy()
    pack = -1
    for cluster in range(clusters):
        free = size[cluster] == graph.size[cluster] and size[cluster] < growth.size
        found, elsewhere = 0, np.float32(0)
        for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
            vertex = unsigned(graph.pins[pin])
            here = position[vertex]
            position[vertex] += 1
            if not free:
                continue
            first, end = incidence.start[vertex], incidence.start[vertex + 1]
            hidden = np.float32(unseen[vertex] if len(unseen) else 0)
            tie = np.float32(graph.weight[vertex]) / (np.float32(end - first - 1) + hidden)
            if hidden > 0:
                elsewhere = max(elsewhere, tie)
            if end - first == 1:
                continue
            if end - first > _WIDE:
                first, end = max(first, here - _REACH), min(end, here + _REACH + 1)
            for index in range(unsigned(first), unsigned(end)):
                neighbour = unsigned(leader[unsigned(incidence.clusters[index])])
                neighbours[unsigned(found)] = neighbour
                found += score[neighbour] == 0
                score[neighbour] += tie
        best, best_score = -1, 0.0
        for index in range(found):
            neighbour = unsigned(neighbours[index])
            ties = np.float64(score[neighbour])
            score[neighbour] = 0
            if (
                ties * ties > best_score * size[neighbour]
                and ties >= caution * elsewhere
                and _fits(size, second, home, growth, cluster, neighbour)
            ):
                best, best_score = neighbour, ties * ties / size[neighbour]
        if free and found == 0 and elsewhere == 0:
            if pack >= 0 and _fits(size, second, home, growth, cluster, pack):
                best = pack
            else:
                pack = cluster
        if best >= 0:
            leader[cluster] = best
            size[best] += size[cluster]
            if len(second):
                second[best] += second[cluster]
    return _number_leaders(leader)


@inlined
def _fits(
    size: Int64s, second: Int64s, home: Int32s, growth: Growth, cluster: int, other: int
) -> bool:
    """Whether the cluster may join the other. Old edges stay apart from those of another home."""
    if cluster == other or size[cluster] + size[other] > growth.size:
        return False
    if len(second) and second[cluster] + second[other] > growth.second:
        return False
    return len(home) == 0 or home[cluster] == NOWHERE or home[cluster] == home[other]


@kernel
def _number_leaders(leader: Int32s) -> Int32s:
    number = np.full(len(leader), -1, np.int32)
    used = 0
    for cluster in range(len(leader)):
        if number[leader[cluster]] < 0:
            number[leader[cluster]] = used
            used += 1
        leader[cluster] = number[leader[cluster]]
    return leader

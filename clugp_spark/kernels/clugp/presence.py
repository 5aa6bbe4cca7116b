"""For each vertex, the partitions that it is in, and how many of its clusters each one has.

A vertex has only as many slots as it could ever fill, so memory follows the pins and not k.
"""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.clugp.hypergraph import NOWHERE, Hypergraph
from clugp_spark.kernels.jit import inlined, kernel, unsigned
from clugp_spark.kernels.numbering import count_labels, starts_of, sum_by_label
from clugp_spark.kernels.prefetch import AHEAD, prefetch
from clugp_spark.kernels.types import Int32s, Int64s


class Presence(NamedTuple):
    """Vertex v fills the slots from `start[v]` up to `end[v]`."""

    start: Int32s
    end: Int32s
    partition: Int32s
    clusters: Int32s


class Outside(NamedTuple):
    """Clusters that do not play: `clusters[i]` of them hold `vertex[i]` in `partition[i]`."""

    vertex: Int32s
    partition: Int32s
    clusters: Int32s


NOTHING_OUTSIDE = Outside(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int32))


@kernel
def presence_of(graph: Hypergraph, choice: Int32s, outside: Outside, k: int) -> Presence:
    slots = count_labels(graph.pins, len(graph.weight))
    for vertex in outside.vertex:
        slots[vertex] += 1
    for vertex in range(len(slots)):
        slots[vertex] = min(slots[vertex], k)
    start = starts_of(slots)
    partition, count = np.empty(start[-1], np.int32), np.empty(start[-1], np.int32)
    presence = Presence(start, start[:-1].copy(), partition, count)
    for cluster in range(len(choice)):
        if choice[cluster] == NOWHERE:
            continue
        for pin in range(graph.start[cluster], graph.start[cluster + 1]):
            look_ahead(presence, graph.pins, pin)
            enter(presence, graph.pins[pin], choice[cluster], 1)
    for index in range(len(outside.vertex)):
        look_ahead(presence, outside.vertex, index)
        enter(presence, outside.vertex[index], outside.partition[index], outside.clusters[index])
    return presence


@inlined
def look_ahead(presence: Presence, vertices: Int32s, index: int) -> None:
    """Start loading the slots of vertices that come a little after `vertices[index]`."""
    if index + AHEAD < len(vertices):
        far, near = vertices[unsigned(index + AHEAD)], vertices[unsigned(index + AHEAD // 2)]
        prefetch(presence.start, far)
        prefetch(presence.end, far)
        prefetch(presence.partition, presence.start[unsigned(near)])
        prefetch(presence.clusters, presence.start[unsigned(near)])


@inlined
def slot_of(presence: Presence, vertex: int, partition: int) -> int:
    """The vertex's slot for a partition, or its first free slot."""
    for slot in range(unsigned(presence.start[vertex]), unsigned(presence.end[vertex])):
        if presence.partition[slot] == partition:
            return slot
    return unsigned(presence.end[vertex])


@inlined
def bring_forward(presence: Presence, vertex: int, partition: int) -> int:
    """The vertex's count in one of its partitions. The slot moves up front, for the next to ask."""
    first, slot = unsigned(presence.start[vertex]), slot_of(presence, vertex, partition)
    count: int = presence.clusters[slot]
    if slot != first:
        presence.partition[slot], presence.clusters[slot] = (
            presence.partition[first],
            presence.clusters[first],
        )
        presence.partition[first], presence.clusters[first] = partition, count
    return count


@inlined
def enter(presence: Presence, vertex: int, partition: int, clusters: int) -> None:
    slot = slot_of(presence, vertex, partition)
    if slot == presence.end[vertex]:
        presence.end[vertex] += 1
        presence.partition[slot], presence.clusters[slot] = partition, 0
    presence.clusters[slot] += clusters
    bring_forward(presence, vertex, partition)


@inlined
def leave(presence: Presence, vertex: int, partition: int) -> None:
    slot = slot_of(presence, vertex, partition)
    presence.clusters[slot] -= 1
    if presence.clusters[slot] == 0:
        presence.end[vertex] = last = presence.end[vertex] - 1
        presence.partition[slot] = presence.partition[last]
        presence.clusters[slot] = presence.clusters[last]


def spread_of(presence: Presence) -> Int32s:
    """How many partitions each vertex is in."""
    return presence.end - presence.start[:-1]


def mirrors(graph: Hypergraph, presence: Presence) -> int:
    """The replicas beyond each vertex's first."""
    return int(np.maximum(spread_of(presence) - 1, 0).astype(np.int64) @ graph.weight)


def second_loads(graph: Hypergraph, choice: Int32s, k: int) -> Int64s:
    """The second load that these clusters and all their vertices give each partition."""
    if len(graph.traits.second) == 0:
        return np.empty(0, np.int64)
    loads = sum_by_label(choice, graph.traits.second, k)
    if graph.traits.counts_replicas:
        _add_replicas(loads, presence_of(graph, choice, NOTHING_OUTSIDE, k), graph.weight)
    return loads


@kernel
def _add_replicas(loads: Int64s, presence: Presence, weight: Int32s) -> None:
    for vertex in range(len(weight)):
        for slot in range(presence.start[vertex], presence.end[vertex]):
            loads[presence.partition[slot]] += weight[vertex]

"""Clusters of edges, and the vertices that tie them together.

A *pin* says that a cluster holds an edge of a vertex. A vertex that lies inside one cluster cannot
be copied, and is left out. Vertices with the same clusters are one vertex, with a weight.
"""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.hashing import mix
from clugp_spark.kernels.jit import kernel, unsigned
from clugp_spark.kernels.numbering import (
    count_labels,
    group_by,
    number_keys,
    starts_of,
    sum_by_label,
    take,
)
from clugp_spark.kernels.types import Int32s, Int64s

#: The `label` of a vertex that has no edges elsewhere.
CLOSED = -1
#: The `home` of a cluster of new edges, and the choice of a cluster that has none yet.
NOWHERE = -1


class Traits(NamedTuple):
    """What else is known of each cluster. An array is empty where a run has no use for it."""

    #: A second load to balance: the vertices left out inside it, or its edges if `size` is not.
    second: Int64s = np.empty(0, np.int64)
    #: Whether each replica of a vertex adds to the second load of its partition.
    counts_replicas: bool = False
    #: In an update: its previous partition, and how many old edges move if it leaves that.
    home: Int32s = np.empty(0, np.int32)
    stake: Int64s = np.empty(0, np.int64)


class Hypergraph(NamedTuple):
    #: Each cluster's load under the cap: its edges, or its masters if edges are kept together.
    size: Int64s
    #: The vertices of cluster c are `pins[start[c]:start[c + 1]]`.
    start: Int32s
    pins: Int32s
    #: How many of the graph's vertices each vertex stands for.
    weight: Int32s
    #: `CLOSED`, or the caller's number for a vertex that has edges outside these clusters.
    #: Such a vertex is never merged or left out.
    label: Int32s
    traits: Traits = Traits()


class Incidence(NamedTuple):
    """The clusters of vertex v, ascending, are `clusters[start[v]:start[v + 1]]`."""

    start: Int32s
    clusters: Int32s


@kernel
def incidence_of(graph: Hypergraph) -> Incidence:
    start = starts_of(count_labels(graph.pins, len(graph.weight)))
    cursor = start.copy()
    clusters = np.empty(len(graph.pins), np.int32)
    for cluster in range(len(graph.size)):
        for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
            vertex = unsigned(graph.pins[pin])
            clusters[unsigned(cursor[vertex])] = cluster
            cursor[vertex] += 1
    return Incidence(start, clusters)


def pin_clusters(graph: Hypergraph) -> Int32s:
    """The cluster of each pin."""
    return np.repeat(np.arange(len(graph.size), dtype=np.int32), np.diff(graph.start))


def merge_traits(traits: Traits, parent: Int32s, parents: int) -> Traits:
    """The traits of merged clusters. New edges take the home of the old ones that they join."""
    if len(traits.second):
        traits = traits._replace(second=sum_by_label(parent, traits.second, parents))
    if len(traits.home):
        home, settled = np.full(parents, NOWHERE, np.int32), traits.home != NOWHERE
        home[parent[settled]] = traits.home[settled]
        traits = traits._replace(home=home, stake=sum_by_label(parent, traits.stake, parents))
    return traits


def contract(graph: Hypergraph, parent: Int32s) -> Hypergraph:
    """Merge the clusters that have the same parent. Parents are numbered from 0 with no gaps."""
    parents = int(parent.max()) + 1
    merged, marks = _unite(graph, *group_by(parent, parents))
    traits, kept = merge_traits(graph.traits, parent, parents), _needed(marks, graph.label)
    if traits.counts_replicas:
        inside = np.flatnonzero((marks.spread == 1) & (graph.label == CLOSED))
        traits.second[:] += sum_by_label(marks.latest[inside], graph.weight[inside], parents)
    distinct, (twin,) = number_keys(take(marks.signature, kept))
    return _renumber(merged, kept, twin, len(distinct))._replace(traits=traits)


class _Marks(NamedTuple):
    """For each vertex: its last cluster, the number of its clusters, and a hash of them all."""

    latest: Int32s
    spread: Int32s
    signature: Int64s


@kernel
def _unite(graph: Hypergraph, first: Int32s, members: Int32s) -> tuple[Hypergraph, _Marks]:
    size = np.zeros(len(first) - 1, np.int64)
    start = np.zeros(len(first), np.int32)
    pins = np.empty(len(graph.pins) + 1, np.int32)
    latest = np.full(len(graph.weight), -1, np.int32)
    spread = np.zeros(len(graph.weight), np.int32)
    signature = np.zeros(len(graph.weight), np.int64)
    used = 0
    for parent in range(len(size)):
        for index in range(first[parent], first[parent + 1]):
            cluster = unsigned(members[index])
            size[parent] += graph.size[cluster]
            for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
                pins[unsigned(used)] = vertex = unsigned(graph.pins[pin])
                used += latest[vertex] != parent
                latest[vertex] = parent
        start[parent + 1] = used
        mark = mix(parent, 0)
        for pin in range(unsigned(start[parent]), unsigned(used)):
            spread[unsigned(pins[pin])] += 1
            signature[unsigned(pins[pin])] ^= mark
    merged = Hypergraph(size, start, pins[:used], graph.weight, graph.label, graph.traits)
    return merged, _Marks(latest, spread, signature)


@kernel
def _needed(marks: _Marks, label: Int32s) -> Int32s:
    """The vertices that can still be copied. An open one gets a signature that no other has."""
    kept, used = np.empty(len(label) + 1, np.int32), 0
    for vertex in range(len(label)):
        if label[vertex] != CLOSED:
            marks.signature[vertex] = label[vertex]
        kept[used] = vertex
        used += (marks.spread[vertex] > 1) | (label[vertex] != CLOSED)
    return kept[:used]


@kernel
def _renumber(graph: Hypergraph, kept: Int32s, twin: Int32s, vertices: int) -> Hypergraph:
    """Turn vertex `kept[i]` into vertex `twin[i]`, and drop the others. Overwrites the pins."""
    number = np.full(len(graph.weight), -1, np.int32)
    weight = np.zeros(vertices, np.int32)
    label = np.empty(vertices, np.int32)
    for index in range(len(kept)):
        if weight[twin[index]] == 0:
            number[kept[index]] = twin[index]
            label[twin[index]] = graph.label[kept[index]]
        total = np.int64(weight[twin[index]]) + graph.weight[kept[index]]
        weight[twin[index]] = min(total, 2**30)
    start = np.zeros(len(graph.start), np.int32)
    pins, used = graph.pins, 0
    for cluster in range(len(graph.size)):
        for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
            pins[unsigned(used)] = vertex = number[unsigned(pins[pin])]
            used += vertex >= 0
        start[cluster + 1] = used
    return Hypergraph(graph.size, start, pins[:used].copy(), weight, label, graph.traits)


def keep_vertices(graph: Hypergraph, kept: Int32s) -> Hypergraph:
    """The same clusters with only these vertices, numbered in the order given."""
    twin = np.arange(len(kept), dtype=np.int32)
    return _renumber(graph._replace(pins=graph.pins.copy()), kept, twin, len(kept))

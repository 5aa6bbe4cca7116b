"""Counts replicas, and chooses a master among each vertex's."""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.jit import kernel
from clugp_spark.kernels.numbering import group_by
from clugp_spark.kernels.types import Int32s, Int64s

_MOST_SWEEPS = 8


class Replicas(NamedTuple):
    """Distinct (vertex, partition) pairs, by ascending partition, with the edge ends in each."""

    vertex: Int32s
    partition: Int32s
    ends: Int64s


@kernel
def tally(
    columns: tuple[Int32s, Int32s], partition: Int32s, weight: Int64s, vertices: int, k: int
) -> Replicas:
    """Add up `weight[i]` for the vertex of each column in row i, in `partition[i]`.

    A column may be empty, and so may the weights, which are then 1.
    """
    start, rows = group_by(partition, k)
    most = min(len(columns[0]) + len(columns[1]), vertices * k)
    found = Replicas(np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int64))
    latest = np.full(vertices, -1, np.int32)
    used = 0
    for part in range(k):
        first = used
        for column in columns:
            for index in range(start[part], start[part + 1] if len(column) else 0):
                vertex = column[rows[index]]
                if latest[vertex] < first:
                    latest[vertex] = used
                    found.vertex[used], found.partition[used], found.ends[used] = vertex, part, 0
                    used += 1
                found.ends[latest[vertex]] += weight[rows[index]] if len(weight) else 1
    return Replicas(found.vertex[:used], found.partition[:used], found.ends[:used])


@kernel
def choose_masters(start: Int32s, partitions: Int32s, k: int, turn: int) -> Int32s:
    """Give each vertex the one of `partitions[start[v]:start[v + 1]]` with the fewest masters.

    Vertices with no choice go first. The others then choose again and again, until none can make
    the counts more even. Ties go round from partition `turn`, so that separate calls do not all
    favour the same partition.
    """
    master = partitions[start[:-1]]
    copied = np.flatnonzero(np.diff(start) > 1)
    held = np.bincount(master, minlength=k)
    for vertex in copied:
        held[master[vertex]] -= 1
    for sweep in range(_MOST_SWEEPS):
        settled = sweep > 0
        for vertex in copied:
            best = own = master[vertex]
            if sweep > 0:
                held[own] -= 1
            for other in partitions[start[vertex] : start[vertex + 1]]:
                if (held[other], (other - turn) % k) < (held[best], (best - turn) % k):
                    best = other
            settled &= held[best] == held[own]
            master[vertex] = best
            held[best] += 1
        if settled:
            break
    return master


@kernel
def count_sharing(start: Int32s, partitions: Int32s, k: int, groups: int) -> Int64s:
    """The flattened matrix that `Report.shared_vertices` describes."""
    shared = np.zeros(groups * groups, np.int64)
    touched = np.empty(groups, np.int64)
    for vertex in range(len(start) - 1):
        found, repeated = 0, -1
        for index in range(start[vertex], start[vertex + 1]):
            group = partitions[index] * groups // k
            if found == 0 or touched[found - 1] != group:
                for earlier in range(found):
                    shared[touched[earlier] * groups + group] += 1
                    shared[group * groups + touched[earlier]] += 1
                touched[found] = group
                found += 1
            elif repeated != group:
                shared[group * groups + group] += 1
                repeated = group
    return shared

"""Loops over a partition's edges, whose ends are numbered from 0. All take about linear time."""

import numpy as np

from clugp_spark.kernels.jit import inlined, kernel, unsigned
from clugp_spark.kernels.types import Floats, Int32s, Int64s


@kernel
def sum_sources(start: Int32s, sources: Int32s, value: Floats) -> Floats:
    """For each vertex v, the sum of `value` over `sources[start[v]:start[v + 1]]`."""
    total = np.zeros(len(value), np.float64)
    for vertex in range(len(value)):
        total[vertex] = _inflow(start, sources, value, vertex)
    return total


@kernel
def relax(
    start: Int32s, sources: Int32s, per_edge: Floats, given: Floats, value: Floats, share: Floats
) -> float:
    """One Gauss-Seidel sweep towards `value = given + sum_sources(share)`; how far it moved.

    It changes `value` in place, and keeps `share` equal to `value * per_edge`.
    """
    moved = 0.0
    for vertex in range(len(value)):
        new = given[vertex] + _inflow(start, sources, share, vertex)
        moved += abs(new - value[vertex])
        value[vertex], share[vertex] = new, new * per_edge[vertex]
    return moved


@inlined
def _inflow(start: Int32s, sources: Int32s, value: Floats, vertex: int) -> float:
    running = 0.0
    for edge in range(start[vertex], start[vertex + 1]):
        running += value[unsigned(sources[unsigned(edge)])]
    return running


@kernel
def connected_pieces(src: Int32s, dst: Int32s, vertices: int) -> Int32s:
    """For each vertex, the least vertex that these edges connect it to, in either direction."""
    parent = np.arange(vertices, dtype=np.int32)
    for edge in range(len(src)):
        one, other = _root(parent, src[edge]), _root(parent, dst[edge])
        parent[max(one, other)] = min(one, other)
    for vertex in range(vertices):
        parent[vertex] = parent[parent[vertex]]
    return parent


@inlined
def _root(parent: Int32s, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def least_in_piece(piece_of: Int32s, label: Int64s) -> Int64s:
    """For each vertex, the least label in its piece, as `connected_pieces` gave it."""
    least = label.copy()
    for vertex in range(len(label)):
        least[piece_of[vertex]] = min(least[piece_of[vertex]], label[vertex])
    for vertex in range(len(label)):
        least[vertex] = least[piece_of[vertex]]
    return least

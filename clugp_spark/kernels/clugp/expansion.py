"""Neighbourhood expansion (Zhang and others, KDD 2017): a start for graphs without clusters.

A partition grows from the vertex on its boundary that has the fewest unplaced edges. That vertex's
neighbours join the boundary, and every pair with both ends on it is placed.
"""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.clugp.heap import Heap, clear, new_heap, pop, promote
from clugp_spark.kernels.clugp.stars import Stars
from clugp_spark.kernels.hashing import hash_values
from clugp_spark.kernels.jit import inlined, kernel
from clugp_spark.kernels.numbering import starts_of
from clugp_spark.kernels.types import Int32s, Int64s


class _Expansion(NamedTuple):
    size: Int32s
    #: Vertex v's list is from `start[v]` up to `end[v]`. Placed pairs are dropped as they are met.
    start: Int32s
    end: Int32s
    pair: Int32s
    neighbour: Int32s
    unplaced: Int32s
    #: The last partition that each vertex joined.
    latest: Int32s
    boundary: Heap
    choice: Int32s


def expand(stars: Stars, fill: Int64s, seed: int) -> Int32s:
    """A partition for each pair. Each takes about its `fill`, and the last what is left."""
    state = _prepare(stars)
    seeds = np.argsort(hash_values(np.arange(len(state.unplaced)), seed)).astype(np.int32)
    _expand(state, seeds, fill)
    return np.where(state.choice < 0, np.int32(len(fill) - 1), state.choice)


@kernel
def _expand(state: _Expansion, seeds: Int32s, fill: Int64s) -> None:
    """Fill all partitions but the last."""
    seed = 0
    for partition in range(len(fill) - 1):
        room = fill[partition]
        while room > 0:
            vertex = pop(state.boundary)
            if vertex < 0:
                while seed < len(seeds) and state.unplaced[seeds[seed]] == 0:
                    seed += 1
                if seed == len(seeds):
                    return
                room = _join(state, seeds[seed], partition, room)
                continue
            for index in range(state.start[vertex], state.end[vertex]):
                if room > 0 and state.choice[state.pair[index]] < 0:
                    room = _join(state, state.neighbour[index], partition, room)
        clear(state.boundary)


@kernel
def _prepare(stars: Stars) -> _Expansion:
    vertices = len(stars.start) - 1
    listed, unplaced = np.zeros(vertices, np.int32), np.zeros(vertices, np.int32)
    for owner in range(vertices):
        for pair in range(stars.start[owner], stars.start[owner + 1]):
            other = stars.other[pair]
            listed[owner] += 1
            unplaced[owner] += stars.edges[pair]
            if other != owner:
                listed[other] += 1
                unplaced[other] += stars.edges[pair]
    start = starts_of(listed)
    end = start[:-1].copy()
    pairs, neighbour = np.empty(start[-1], np.int32), np.empty(start[-1], np.int32)
    for owner in range(vertices):
        for pair in range(stars.start[owner], stars.start[owner + 1]):
            other = stars.other[pair]
            pairs[end[owner]], neighbour[end[owner]] = pair, other
            end[owner] += 1
            if other != owner:
                pairs[end[other]], neighbour[end[other]] = pair, owner
                end[other] += 1
    latest, choice = np.full(vertices, -1, np.int32), np.full(len(stars.other), -1, np.int32)
    boundary = new_heap(vertices)
    return _Expansion(stars.edges, start, end, pairs, neighbour, unplaced, latest, boundary, choice)


@inlined
def _join(state: _Expansion, vertex: int, partition: int, room: int) -> int:
    """Put a vertex on the boundary and place the pairs that this closes. Returns the room left."""
    state.latest[vertex] = partition
    kept = state.start[vertex]
    for index in range(state.start[vertex], state.end[vertex]):
        pair, neighbour = state.pair[index], state.neighbour[index]
        if state.latest[neighbour] != partition or room <= 0:
            state.pair[kept], state.neighbour[kept] = pair, neighbour
            kept += 1
        elif state.choice[pair] < 0:
            state.choice[pair] = partition
            room -= state.size[pair]
            state.unplaced[vertex] -= state.size[pair]
            if neighbour != vertex:
                state.unplaced[neighbour] -= state.size[pair]
                if state.boundary.position[neighbour] >= 0:
                    promote(state.boundary, neighbour, -float(state.unplaced[neighbour]))
    state.end[vertex] = kept
    if state.unplaced[vertex] > 0:
        promote(state.boundary, vertex, -float(state.unplaced[vertex]))
    return room

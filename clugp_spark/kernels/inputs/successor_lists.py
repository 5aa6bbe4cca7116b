"""Decodes the successor lists of a BVGraph (Boldi and Vigna, "The WebGraph framework I").

A list is its length, the parts that it copies from one of the few lists before it, runs of
consecutive ids, and the gaps between the remaining ids. Decoding can stop after any list, and go on
from the bit position and those few lists. Damaged data never makes it write out of bounds.
"""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.inputs.bit_codes import read_code
from clugp_spark.kernels.jit import inlined, kernel
from clugp_spark.kernels.types import Array, Int64s

#: Why decoding stopped.
DONE, NEEDS_DATA, NEEDS_ROOM, CORRUPT = range(4)


class Coding(NamedTuple):
    nodes: int
    window: int
    min_interval: int
    zeta_k: int
    # The code of each part of a list.
    outdegrees: int
    references: int
    block_count: int
    blocks: int
    intervals: int
    residuals: int


@kernel
def decode_lists(
    data: Array, bit: int, node: int, coding: Coding, starts: Int64s, successors: Int64s
) -> tuple[int, int, int]:
    """Decode from `node` on. Gives the number of lists, the next bit, and why it stopped.

    List i is `successors[starts[i]:starts[i + 1]]`. The first `coding.window` are the ones before
    `node`, and the new ones follow, as many as `starts` has room for.
    """
    cursor = np.full(1, bit, np.int64)
    spare = np.empty(len(successors), np.int64)
    count = len(starts) - 1 - coding.window
    for done in range(count):
        at = coding.window + done
        status = _decode_list(data, cursor, node + done, coding, starts, at, successors, spare)
        if cursor[0] > 8 * len(data):
            status = NEEDS_DATA
        if status != DONE:
            return done, bit, status
        bit = cursor[0]
    return count, bit, DONE


@inlined
def _decode_list(
    data: Array,
    cursor: Int64s,
    node: int,
    coding: Coding,
    starts: Int64s,
    at: int,
    successors: Int64s,
    parts: Int64s,
) -> int:
    """The three parts go to `parts`, each in order, and are then merged."""
    degree = read_code(data, cursor, coding.outdegrees, coding.zeta_k)
    if degree > coding.nodes:
        return CORRUPT
    if starts[at] + degree > len(successors):
        return NEEDS_ROOM
    starts[at + 1] = starts[at] + degree
    copied = 0
    if degree and coding.window:
        back = read_code(data, cursor, coding.references, coding.zeta_k)
        if back > coding.window:
            return CORRUPT
        if back:
            first, stop = starts[at - back], starts[at - back + 1]
            copied = _copy_blocks(data, cursor, coding, successors, first, stop, parts)
    ranged = copied
    if 0 <= copied < degree and coding.min_interval:
        ranged = _read_intervals(data, cursor, node, coding, parts, copied, degree)
    if not 0 <= ranged <= degree:
        return CORRUPT
    for position in range(ranged, degree):
        gap = read_code(data, cursor, coding.residuals, coding.zeta_k)
        parts[position] = (
            parts[position - 1] + gap + 1 if position > ranged else node + _signed(gap)
        )
    return _merge(parts, copied, ranged, degree, coding.nodes, successors, starts[at])


@inlined
def _copy_blocks(
    data: Array,
    cursor: Int64s,
    coding: Coding,
    successors: Int64s,
    first: int,
    stop: int,
    parts: Int64s,
) -> int:
    """Blocks of the earlier list are copied and skipped in turn. The last takes the rest."""
    blocks, copied = read_code(data, cursor, coding.block_count, coding.zeta_k), 0
    for block in range(blocks + 1):
        length = stop - first
        if block < blocks:
            length = read_code(data, cursor, coding.blocks, coding.zeta_k) + min(block, 1)
        if length > stop - first:
            return -1
        if block % 2 == 0:
            for offset in range(length):
                parts[copied + offset] = successors[first + offset]
            copied += length
        first += length
    return copied


@inlined
def _read_intervals(
    data: Array, cursor: Int64s, node: int, coding: Coding, parts: Int64s, filled: int, degree: int
) -> int:
    stop = 0
    for interval in range(read_code(data, cursor, coding.intervals, coding.zeta_k)):
        gap = read_code(data, cursor, coding.intervals, coding.zeta_k)
        first = stop + gap + 1 if interval else node + _signed(gap)
        length = read_code(data, cursor, coding.intervals, coding.zeta_k) + coding.min_interval
        if length > degree - filled:
            return -1
        for offset in range(length):
            parts[filled + offset] = first + offset
        filled, stop = filled + length, first + length
    return filled


@inlined
def _merge(
    parts: Int64s, copied: int, ranged: int, degree: int, nodes: int, successors: Int64s, start: int
) -> int:
    copy, interval, residual, last = 0, copied, ranged, -1
    for position in range(start, start + degree):
        of_copy = parts[copy] if copy < copied else nodes
        of_interval = parts[interval] if interval < ranged else nodes
        of_residual = parts[residual] if residual < degree else nodes
        least = min(of_copy, of_interval, of_residual)
        if not last < least < nodes:
            return CORRUPT
        if least == of_copy:
            copy += 1
        elif least == of_interval:
            interval += 1
        else:
            residual += 1
        successors[position] = last = least
    return DONE


@inlined
def _signed(natural: int) -> int:
    """0, 1, 2, 3, ... stand for 0, -1, 1, -2, ..."""
    return -((natural + 1) >> 1) if natural & 1 else natural >> 1

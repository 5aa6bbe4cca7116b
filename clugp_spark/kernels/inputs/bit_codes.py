"""Reads the variable-length codes of WebGraph from bytes, the highest bit first.

`cursor` holds the position in bits. Beyond the end all bits read as ones, so that every code ends;
the caller sees from the cursor that it ran out.
"""

from clugp_spark.kernels.jit import inlined
from clugp_spark.kernels.types import Array, Int64s

UNARY, GAMMA, DELTA, ZETA, NIBBLE, GOLOMB = range(6)

#: No number of a graph has more bits. A code that claims more is cut to this.
_WIDEST = 60


@inlined
def read_code(data: Array, cursor: Int64s, code: int, k: int) -> int:
    """A natural number. `k` is the parameter of the zeta and Golomb codes."""
    if code == NIBBLE:
        nibble = _bits(data, cursor, 4)
        number = nibble & 7
        while nibble < 8:
            nibble = _bits(data, cursor, 4)
            number = (number << 3 | nibble & 7) & ((1 << _WIDEST) - 1)
        return number
    prefix = _unary(data, cursor)
    if code == UNARY:
        return prefix
    if code == GOLOMB:
        return prefix * k + _minimal_binary(data, cursor, k)
    if code == ZETA:
        least = 1 << min(prefix * k, _WIDEST - k)
        return least - 1 + _minimal_binary(data, cursor, (least << k) - least)
    number = _with_leading_one(data, cursor, prefix)
    return _with_leading_one(data, cursor, number) if code == DELTA else number


@inlined
def _with_leading_one(data: Array, cursor: Int64s, width: int) -> int:
    width = min(width, _WIDEST)
    return (1 << width | _bits(data, cursor, width)) - 1


@inlined
def _minimal_binary(data: Array, cursor: Int64s, bound: int) -> int:
    """A number below `bound`, where the small ones take one bit less."""
    width = 0
    while bound >> (width + 1):
        width += 1
    short = (2 << width) - bound
    number = _bits(data, cursor, width)
    return number if number < short else (number << 1 | _bits(data, cursor, 1)) - short


@inlined
def _unary(data: Array, cursor: Int64s) -> int:
    zeros = 0
    while not _bits(data, cursor, 1):
        zeros += 1
    return zeros


@inlined
def _bits(data: Array, cursor: Int64s, count: int) -> int:
    at, number = int(cursor[0]), 0
    cursor[0] = at + count
    while count > 0:
        byte = int(data[at >> 3]) & 255 if at >> 3 < len(data) else 255
        left = 8 - (at & 7)
        taken = min(left, count)
        number = number << taken | (byte >> (left - taken)) & ((1 << taken) - 1)
        at, count = at + taken, count - taken
    return number

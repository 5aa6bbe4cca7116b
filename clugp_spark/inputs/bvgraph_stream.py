"""Cuts the bytes of a BVGraph into pieces that can be decoded apart, in bounded memory.

A list can be decoded only after those before it, so one pass over the stream notes where each piece
starts. It holds one piece at a time: about `PIECE_EDGES` ids, or more if one vertex has more.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from clugp_spark.errors import InputError
from clugp_spark.kernels.inputs import bit_codes
from clugp_spark.kernels.inputs.successor_lists import (
    CORRUPT,
    NEEDS_DATA,
    NEEDS_ROOM,
    Coding,
    decode_lists,
)
from clugp_spark.kernels.types import Int64s

PIECE_EDGES = 1 << 20

_DEFAULT_CODES = {
    "outdegrees": "gamma",
    "references": "unary",
    "block_count": "gamma",
    "blocks": "gamma",
    "intervals": "gamma",
    "residuals": "zeta",
}
_FLAG = re.compile(rf"({'|'.join(_DEFAULT_CODES)})_(unary|gamma|delta|zeta|nibble|golomb)")


class Properties(NamedTuple):
    #: The `.graph` file.
    file: str
    coding: Coding
    arcs: int


class Piece(NamedTuple):
    """Lists from `node` on, which start at bit `bit` of `data`."""

    node: int
    lists: int
    edges: int
    data: bytes
    bit: int
    #: The lists before `node` that these may copy from: where each starts, and their ids.
    window_starts: Int64s
    window: Int64s


def parse_properties(lines: Iterable[str]) -> dict[str, str]:
    pairs = (re.match(r"\s*(\w+)\s*[=:](.*)", line) for line in lines)
    return {pair[1].lower(): pair[2].strip() for pair in pairs if pair}


def check_properties(file: str, given: Mapping[str, str]) -> Properties:
    def refuse(fault: str) -> InputError:
        return InputError(
            f"cannot read {file}: its .properties file {fault}. Fetch both files again, or "
            "convert the graph with WebGraph to a plain BVGraph or an edge list"
        )

    def number(key: str, default: str = "", least: int = 0, most: int = 1 << 58) -> int:
        value = given.get(key, default)
        if not (value.isdecimal() and least <= int(value) <= most):
            raise refuse(f"has no valid {key}")
        return int(value)

    usual = {"graphclass": "BVGraph", "version": "0", "endianness": "big"}
    for key, value in usual.items():
        if given.get(key, value).rpartition(".")[2] != value:
            raise refuse(f"says {key}={given[key]}")
    codes = dict(_DEFAULT_CODES)
    for name in re.findall(r"\w+", given.get("compressionflags", "").lower()):
        if flag := _FLAG.fullmatch(name):
            codes[flag[1]] = flag[2]
        elif not name.startswith("offsets_"):
            raise refuse(f"has the unknown compression flag {name.upper()}")
    coding = Coding(
        number("nodes"),
        number("windowsize", most=1 << 20),
        number("minintervallength"),
        number("zetak", "3", 1, 1 << 30 if "zeta" not in codes.values() else 30),
        **{part: getattr(bit_codes, code.upper()) for part, code in codes.items()},
    )
    return Properties(file, coding, number("arcs"))


def cut_pieces(
    chunks: Iterable[bytes], properties: Properties, size: int = PIECE_EDGES
) -> Iterator[Piece]:
    """`chunks` are the file's bytes, in order."""
    coding, chunks = properties.coding, iter(chunks)
    empty = np.zeros(0, np.int64)
    piece, arcs = Piece(0, 0, size, b"", 0, np.zeros(coding.window + 1, np.int64), empty), 0
    while piece.node < coding.nodes:
        piece = piece._replace(lists=min(size, coding.nodes - piece.node))
        starts, successors, bit, status = _decode(piece, coding)
        lists, edges = len(starts) - 1 - coding.window, int(starts[-1]) - len(piece.window)
        if status == CORRUPT:
            raise _damaged(properties, f"the list of vertex {piece.node + lists:,} makes no sense")
        if lists:
            yield piece._replace(lists=lists, edges=edges, data=piece.data[: (bit + 7) // 8])
            kept, arcs = starts[lists:], arcs + edges
            window = successors[kept[0] : kept[-1]].copy()
            rest = piece.data[bit // 8 :]
            piece = Piece(piece.node + lists, 0, size, rest, bit % 8, kept - kept[0], window)
        elif status == NEEDS_ROOM:
            if piece.edges > properties.arcs - arcs:
                raise _damaged(properties, "it has too many edges")
            piece = piece._replace(edges=2 * piece.edges)
        if status == NEEDS_DATA:
            if (chunk := next(chunks, None)) is None:
                raise _damaged(properties, f"it ends at vertex {piece.node:,}")
            piece = piece._replace(data=piece.data + chunk)
    if arcs != properties.arcs:
        raise _damaged(properties, f"it has {arcs:,} edges")


def piece_edges(piece: Piece, coding: Coding) -> tuple[Int64s, Int64s]:
    starts, successors, _, _ = _decode(piece, coding)
    degrees = np.diff(starts[coding.window :])
    sources = np.repeat(np.arange(piece.node, piece.node + piece.lists, dtype=np.int64), degrees)
    return sources, successors[len(piece.window) :]


def _decode(piece: Piece, coding: Coding) -> tuple[Int64s, Int64s, int, int]:
    """The window's lists and then the new ones, the next bit, and why decoding stopped."""
    starts = np.concatenate([piece.window_starts, np.empty(piece.lists, np.int64)])
    successors = np.concatenate([piece.window, np.empty(piece.edges, np.int64)])
    data = np.frombuffer(piece.data, np.uint8)
    lists, bit, status = decode_lists(data, piece.bit, piece.node, coding, starts, successors)
    return starts[: coding.window + lists + 1], successors, bit, status


def _damaged(properties: Properties, fault: str) -> InputError:
    return InputError(
        f"cannot read {properties.file}: {fault}, while its .properties file announces "
        f"{properties.coding.nodes:,} vertices and {properties.arcs:,} edges. It is truncated or "
        "corrupt, or the two files do not belong together: fetch both again"
    )

"""The later steps of the census: from replicas to vertices, and from vertices to sums."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clugp_spark.flow.arrow import table_block, table_of
from clugp_spark.flow.blocks import Block
from clugp_spark.kernels.numbering import group_by, number_keys, sum_by_label
from clugp_spark.kernels.replicas import choose_masters, count_sharing, tally
from clugp_spark.kernels.types import Array, Int32s, Int64s
from clugp_spark.stages.ids import number_ids, to_numpy
from clugp_spark.stages.replicas import Buckets
from clugp_spark.stages.sides import SIDE, SIDES

_MOST_COPIED = 20
_SHARING_GROUPS = 64
_VERTICES_IN_BLOCK = 1 << 16


def describe_vertices(buckets: Buckets, bucket: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Turn a bucket's replicas into rows of the vertex table, and a summary of them."""
    inbox = {
        kind: pa.concat_tables(map(table_of, alike))
        for kind, alike in groupby(blocks, key=lambda block: block.kind)
    }
    k, listed = buckets.k, inbox.pop("replicas")
    names, vertex = _number_vertices(listed)
    weights, vertices = to_numpy(listed["ends"]), len(names["id"])
    found = tally((vertex, vertex[:0]), to_numpy(listed["partition"]), weights, vertices, k)
    start, by_vertex = group_by(found.vertex, vertices)
    partitions = found.partition.take(by_vertex)
    if buckets.given_masters:
        master = _look_up_masters(listed["key"], vertex, vertices, inbox.pop("masters"))
    else:
        master = choose_masters(start, partitions, k, bucket * k // buckets.number)
    del listed, vertex, weights
    spread, degree = np.diff(start), np.add.reduceat(found.ends.take(by_vertex), start[:-1])
    lists = pa.ListArray.from_arrays(start, partitions)
    table = pa.table({**names, "degree": degree, "master": master, "partitions": lists})
    for first in range(0, len(table), _VERTICES_IN_BLOCK):
        yield table_block("vertices", bucket, table.slice(first, _VERTICES_IN_BLOCK))
    sums = {
        "ends": sum_by_label(found.partition, found.ends, k),
        "replicas": np.bincount(partitions, minlength=k),
        "masters": np.bincount(master, minlength=k),
        "mirrors": np.array([np.count_nonzero(partitions != np.repeat(master, spread))]),
        "spread": np.bincount(spread - 1, minlength=k),
        "shared": count_sharing(start, partitions, k, min(k, _SHARING_GROUPS)),
        "hashed": np.array([k * (1 - (1 - 1 / k) ** degree).sum()]),
    }
    yield _summary(sums, _most_copied(table, degree, spread))


def _number_vertices(listed: pa.Table) -> tuple[dict[str, Any], Int32s]:
    """The columns that name the vertices, and each replica's position in them.

    They are sorted, so that masters do not depend on the order of arrival.
    """
    ids, (number,) = number_ids(listed["id"])
    order = pc.sort_indices(ids).to_numpy()
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    if SIDE not in listed.column_names:
        return {"id": ids.take(order)}, rank.take(number)
    sided, vertex = np.unique(2 * rank.take(number) + to_numpy(listed[SIDE]), return_inverse=True)
    names = {"id": ids.take(order[sided // 2]), SIDE: (sided % 2).astype(np.int8)}
    return names, vertex.astype(np.int32)


def _look_up_masters(
    keys: pa.ChunkedArray, vertex: Int32s, vertices: int, masters: pa.Table
) -> Int32s:
    distinct, (given, asked) = number_keys(to_numpy(masters["key"]), to_numpy(keys))
    if len(distinct) != len(given):
        raise RuntimeError("the algorithm did not give every vertex exactly one master")
    master = np.empty(vertices, np.int32)
    master[vertex] = to_numpy(masters["master"])[asked]
    return master


def add_summaries(k: int, address: int, blocks: Iterator[Block]) -> Iterator[Block]:
    sums: dict[str, Array] = {
        name: np.zeros(k, np.int64) for name in ("ends", "replicas", "masters", "spread")
    }
    sums |= {"shared": np.zeros(min(k, _SHARING_GROUPS) ** 2, np.int64), "hashed": np.zeros(1)}
    sums["mirrors"] = np.zeros(1, np.int64)
    leaders: list[dict[str, Any]] = []
    for block in blocks:
        for name in sums:
            sums[name] += block.arrays[name]
        leaders += json.loads(block.arrays["most_copied"].tobytes())
        leaders.sort(key=lambda vertex: (-vertex["replicas"], -vertex["degree"]))
        del leaders[_MOST_COPIED:]
    yield _summary(sums, leaders)


def _summary(sums: dict[str, Array], most_copied: list[dict[str, Any]]) -> Block:
    text = np.frombuffer(json.dumps(most_copied).encode(), np.uint8)
    return Block("summary", 0, {**sums, "most_copied": text})


def _most_copied(table: pa.Table, degree: Int64s, spread: Int32s) -> list[dict[str, Any]]:
    copied = np.flatnonzero(spread > 1)
    chosen = copied[np.lexsort((-degree[copied], -spread[copied]))[:_MOST_COPIED]].tolist()
    return [
        {
            "id": _text(table["id"][vertex]),
            **({SIDE: SIDES[table[SIDE][vertex].as_py()]} if SIDE in table.column_names else {}),
            "degree": int(degree[vertex]),
            "replicas": int(spread[vertex]),
        }
        for vertex in chosen
    ]


def _text(value: pa.Scalar) -> str:
    if pa.types.is_integer(value.type) or pa.types.is_decimal(value.type):
        return str(value.as_py())
    return bytes(value.as_buffer()).decode(errors="backslashreplace")

"""The steps of the census: from edges to replicas, to vertices, to sums."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clugp_spark.flow.arrow import scatter_table, table_block, table_of
from clugp_spark.flow.blocks import Block
from clugp_spark.kernels.hashing import hash_buckets
from clugp_spark.kernels.numbering import group_by, sum_by_label
from clugp_spark.kernels.replicas import choose_masters, count_sharing, tally
from clugp_spark.kernels.types import Array, Int32s, Int64s
from clugp_spark.stages.ids import keys_of, number_ids, to_numpy

_BUCKET_SEED = 0xCE75
_MOST_COPIED = 20
_SHARING_GROUPS = 64
_VERTICES_IN_BLOCK = 1 << 16


class Buckets(NamedTuple):
    number: int
    k: int
    id_type: pa.DataType


def list_replicas(
    buckets: Buckets, src: pa.ChunkedArray, dst: pa.ChunkedArray, partition: pa.ChunkedArray
) -> Iterator[Block]:
    """Send the replicas that these edges make to their buckets."""
    ids, (first, second) = number_ids(src.cast(buckets.id_type), dst.cast(buckets.id_type))
    return list_numbered_replicas(buckets, ids, first, second, to_numpy(partition))


def list_numbered_replicas(
    buckets: Buckets, ids: pa.Array, src: Int32s, dst: Int32s, partition: Int32s
) -> Iterator[Block]:
    """The same, for ends that are positions in `ids`."""
    found = tally((src, dst), partition, np.empty(0, np.int64), len(ids), buckets.k)
    bucket = hash_buckets(keys_of(ids), buckets.number, _BUCKET_SEED)[found.vertex]
    table = pa.table(
        {"id": ids.take(found.vertex), "partition": found.partition, "ends": found.ends}
    )
    return scatter_table("replicas", table, bucket, buckets.number)


def describe_vertices(buckets: Buckets, bucket: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Turn a bucket's replicas into rows of the vertex table, and a summary of them."""
    k, listed = buckets.k, pa.concat_tables(map(table_of, blocks))
    ids, (vertex,) = number_ids(listed["id"])
    order = pc.sort_indices(ids).to_numpy()  # masters must not depend on the order of arrival
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    columns = (rank.take(vertex), vertex[:0])
    found = tally(columns, to_numpy(listed["partition"]), to_numpy(listed["ends"]), len(ids), k)
    del listed, vertex, columns
    start, by_vertex = group_by(found.vertex, len(ids))
    partitions = found.partition.take(by_vertex)
    table = pa.table(
        {
            "id": ids.take(order),
            "degree": np.add.reduceat(found.ends.take(by_vertex), start[:-1]),
            "master": choose_masters(start, partitions, k, bucket * k // buckets.number),
            "partitions": pa.ListArray.from_arrays(start, partitions),
        }
    )
    for first in range(0, len(table), _VERTICES_IN_BLOCK):
        yield table_block("vertices", bucket, table.slice(first, _VERTICES_IN_BLOCK))
    spread, degree = np.diff(start), table["degree"].to_numpy()
    sums = {
        "ends": sum_by_label(found.partition, found.ends, k),
        "replicas": np.bincount(partitions, minlength=k),
        "masters": np.bincount(table["master"].to_numpy(), minlength=k),
        "spread": np.bincount(spread - 1, minlength=k),
        "shared": count_sharing(start, partitions, k, min(k, _SHARING_GROUPS)),
        "hashed": np.array([k * (1 - (1 - 1 / k) ** degree).sum()]),
    }
    yield _summary(sums, _most_copied(table["id"], degree, spread))


def add_summaries(k: int, address: int, blocks: Iterator[Block]) -> Iterator[Block]:
    sums: dict[str, Array] = {
        name: np.zeros(k, np.int64) for name in ("ends", "replicas", "masters", "spread")
    }
    sums |= {"shared": np.zeros(min(k, _SHARING_GROUPS) ** 2, np.int64), "hashed": np.zeros(1)}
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


def _most_copied(ids: pa.ChunkedArray, degree: Int64s, spread: Int32s) -> list[dict[str, Any]]:
    copied = np.flatnonzero(spread > 1)
    chosen = copied[np.lexsort((-degree[copied], -spread[copied]))[:_MOST_COPIED]].tolist()
    return [
        {"id": _text(ids[vertex]), "degree": int(degree[vertex]), "replicas": int(spread[vertex])}
        for vertex in chosen
    ]


def _text(value: pa.Scalar) -> str:
    if pa.types.is_integer(value.type) or pa.types.is_decimal(value.type):
        return str(value.as_py())
    return bytes(value.as_buffer()).decode(errors="backslashreplace")

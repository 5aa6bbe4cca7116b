"""Turns placed edges back into the user's rows, addressed to the tasks that will write them."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from clugp_spark.flow.arrow import BATCH_ROWS, batches_of, scatter_table, table_of
from clugp_spark.flow.blocks import Block, by_kind, concatenate, scatter
from clugp_spark.flow.edges import NumberedEdges, scatter_edges
from clugp_spark.flow.spark import SparkFlow
from clugp_spark.kernels.numbering import number_keys, take
from clugp_spark.kernels.types import Int32s
from clugp_spark.stages.chunks import POSITION_BITS
from clugp_spark.stages.edge_table import PARTITION
from clugp_spark.stages.ingest import Ingested, is_bare, user_fields
from clugp_spark.stages.plan import Plan
from clugp_spark.stages.vertices import Buckets, list_numbered_replicas, list_replicas

#: A partition gets one more file for each of these, counted in memory. Parquet is smaller.
_FILE_BYTES = 1 << 30
#: What one writing task is given, unless a single file is more.
_TASK_BYTES = 64 << 20
_TASK_FILES = 128
#: A shard is delivered in slices of this many edges.
_SLICE_EDGES = 1 << 21


class _Layout(NamedTuple):
    tasks: int
    files_in_partition: int
    buckets: Buckets
    #: Which of the user's columns are the source and the target.
    ends: tuple[int, int]


def deliver(
    placed: SparkFlow, ingested: Ingested, plan: Plan, buckets: Buckets
) -> tuple[DataFrame, SparkFlow]:
    """The rows with their partitions, one task to a file; and their `replicas`, for the census."""
    table, fields = ingested.table, user_fields(ingested.table)
    names = [field.name for field in fields]
    files = max(1, -(-ingested.row_bytes // (plan.k * _FILE_BYTES)))
    wanted = max(plan.shards, -(-ingested.row_bytes // _TASK_BYTES), -(-plan.k // _TASK_FILES))
    ends = names.index(table.src), names.index(table.dst)
    layout = _Layout(min(wanted, plan.k * files), files, buckets, ends)
    if is_bare(table):
        sent = placed.map(partial(_send_keys, layout))
    else:
        answered = ingested.blocks.only("payload").union(placed.map(_answer_chunks))
        sent = answered.gather(wanted, partial(_send_payload, layout))
    staged = sent.stage("transform", "rows", "replicas")

    schema = T.StructType()
    for index, field in enumerate(fields):
        schema.add(f"c{index}", T.LongType() if is_bare(table) else field.dataType)
    unpack = partial(_rows_of_keys, layout) if is_bare(table) else batches_of
    rows = staged.only("rows").to_frame(layout.tasks, unpack, schema.add(PARTITION, "integer"))
    restored = [
        F.col(f"c{index}").cast(field.dataType).alias(field.name, metadata=field.metadata)
        for index, field in enumerate(fields)
    ]
    return rows.select(*restored, PARTITION), staged.only("replicas")


def _send_keys(layout: _Layout, placed: Block) -> Iterator[Block]:
    for first in range(0, len(placed.arrays["src"]), _SLICE_EDGES):
        edges = {name: array[first : first + _SLICE_EDGES] for name, array in placed.arrays.items()}
        keys, (src, dst) = number_keys(edges["src"], edges["dst"])
        partition = edges["partition"]
        numbered = NumberedEdges(src, dst, {"keys": keys}, {"partition": partition})
        yield from scatter_edges("rows", numbered, _writers(layout, partition), layout.tasks)
        yield from list_numbered_replicas(layout.buckets, pa.array(keys), src, dst, partition)


def _rows_of_keys(layout: _Layout, blocks: Iterator[Block]) -> Iterator[pa.RecordBatch]:
    names = ("src", "dst") if layout.ends == (0, 1) else ("dst", "src")
    for block in blocks:
        first, second = (take(block.arrays["keys"], block.arrays[name]) for name in names)
        rows = pa.table({"c0": first, "c1": second, PARTITION: block.arrays["partition"]})
        yield from rows.to_batches(BATCH_ROWS)


def _answer_chunks(placed: Block) -> Iterator[Block]:
    row = placed.arrays["row"]
    chunks, (chunk,) = number_keys(row >> POSITION_BITS)
    position = (row & ((1 << POSITION_BITS) - 1)).astype(np.int32)
    answers = {"position": position, "partition": placed.arrays["partition"]}
    for block in scatter("answers", answers, chunk, len(chunks)):
        yield block._replace(to=int(chunks[block.to]))


def _send_payload(layout: _Layout, chunk: int, blocks: Iterator[Block]) -> Iterator[Block]:
    inbox = by_kind(blocks)
    rows, answers = table_of(inbox.pop("payload")[0]), concatenate(inbox["answers"])
    partition = np.full(len(rows), -1, np.int32)
    partition[answers["position"]] = answers["partition"]
    if len(answers["position"]) != len(rows) or partition.min() < 0:
        raise RuntimeError("the algorithm did not place every row exactly once")
    rows = rows.append_column(PARTITION, pa.array(partition))
    yield from scatter_table("rows", rows, _writers(layout, partition), layout.tasks)
    src, dst = layout.ends
    yield from list_replicas(layout.buckets, rows.column(src), rows.column(dst), rows[PARTITION])


def _writers(layout: _Layout, partition: Int32s) -> Int32s:
    """The task that writes each row."""
    file = partition
    if layout.files_in_partition > 1:
        file = file * layout.files_in_partition + np.arange(len(file)) % layout.files_in_partition
    return (file % layout.tasks).astype(np.int32, copy=False)

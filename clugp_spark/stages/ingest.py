"""The one scan of the input. Everything later reads the blocks that it stages.

So an input that changes, or a DataFrame that is random, cannot make a report disagree with its
edges. Users' columns are kept as Arrow `payload` blocks, and only keys and row addresses go through
an algorithm. A *bare* table, of two integer columns, needs neither: its keys are its rows.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from clugp_spark.errors import InputError
from clugp_spark.flow.arrow import batches_of, table_block
from clugp_spark.flow.blocks import Block, concatenate, scalars
from clugp_spark.flow.spark import Batches, SparkFlow, Staging, task_number
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.partitioning import Options
from clugp_spark.stages.chunks import POSITION_BITS, chunks_of
from clugp_spark.stages.edge_table import PROBLEM, EdgeTable, column
from clugp_spark.stages.row_hash import is_sortable, row_hash

#: Chunk numbers rise with the task. The step is a prime, so that they spread over any task count.
_CHUNKS_IN_TASK = 1_000_003
_SKIPPED = "file string, row string, reason string"


@dataclass(frozen=True)
class Ingested:
    table: EdgeTable
    #: Staged `edges`, `payload` and `bad` blocks.
    blocks: SparkFlow
    edges: int
    skipped_rows: int
    #: The size in memory of all the rows, and of all their ends.
    row_bytes: int
    id_bytes: int

    def skipped(self) -> DataFrame | None:
        if not self.skipped_rows:
            return None
        tasks = 1 + self.skipped_rows // 10_000_000
        problems = self.blocks.only("bad").to_frame(tasks, batches_of, f"{PROBLEM} string")
        return problems.select(F.from_json(PROBLEM, _SKIPPED).alias("bad")).select("bad.*")


def user_fields(table: EdgeTable) -> list[T.StructField]:
    return [field for field in table.frame.schema.fields if field.name != PROBLEM]


def is_bare(table: EdgeTable) -> bool:
    return len(user_fields(table)) == 2 and isinstance(table.id_type, T.IntegralType)


def ingest(table: EdgeTable, options: Options, skip_bad_rows: bool, staging: Staging) -> Ingested:
    task = partial(_pack, options.task_memory, skip_bad_rows)
    flow = SparkFlow(_keyed(table, options), staging, task)
    with table.reading():
        blocks = flow.stage("read", "edges", "payload", "bad", "summary", whole=["edges"])
    with staging.progress.phase("read"):
        summaries = blocks.only("summary").collect()
    sums = concatenate(summaries)
    edges, bad, row_bytes, text_bytes = (
        int(np.sum(sums.get(name, 0))) for name in ("edges", "bad", "row_bytes", "text_bytes")
    )
    if bad and not skip_bad_rows:
        examples = (summary.arrays["example"].tobytes() for summary in summaries)
        raise _bad_rows(bad, json.loads(next(filter(None, examples))))
    return Ingested(table, blocks, edges, bad, row_bytes, text_bytes or 16 * edges)


def _bad_rows(count: int, example: dict[str, str]) -> InputError:
    where = f" in {example['file']}" if example.get("file") else ""
    rows = "1 bad row" if count == 1 else f"{count:,} bad rows"
    return InputError(
        f"the input has {rows}. {'It is' if count == 1 else 'One is'} this row{where}: "
        f"{example.get('row')} ({example.get('reason')}). "
        "Mend the input, or pass --on-bad-rows skip to set such rows aside"
    )


def _keyed(table: EdgeTable, options: Options) -> DataFrame:
    """The columns that `_pack` takes, in stream order if the algorithm reads a stream."""
    ends = [column(end).cast(table.id_type) for end in (table.src, table.dst)]
    if isinstance(table.id_type, T.IntegralType):
        keys = [end.cast("long") for end in ends]
    else:
        keys = [F.xxhash64(end) for end in ends]
    fields = user_fields(table)
    tie = [] if is_bare(table) else [row_hash(fields)]
    frame = table.frame
    if ALGORITHMS[options.algorithm].reads_stream:
        frame = frame.orderBy(*_order_column(fields, options.order_by), *ends, *tie)
    selected = [F.col(PROBLEM), keys[0].alias("src"), keys[1].alias("dst")]
    if tie:
        selected.append(tie[0].alias("tie"))
        selected += [column(field.name).alias(f"c{index}") for index, field in enumerate(fields)]
    if isinstance(table.id_type, T.StringType | T.BinaryType):
        selected.append((F.octet_length(ends[0]) + F.octet_length(ends[1])).alias("text_bytes"))
    return frame.select(*selected)


def _order_column(fields: list[T.StructField], name: str | None) -> list[Column]:
    if name is None:
        return []
    names = [field.name for field in fields]
    found = [field for field in fields if field.name.lower() == name.lower()]
    if not found:
        raise InputError(f"--order-by names no column of the input: {name!r} is not among {names}")
    if not is_sortable(found[0].dataType):
        raise InputError(f"--order-by cannot sort by {name!r}: choose a time, number or text")
    return [column(found[0].name)]


def _pack(task_memory: int, keep_bad: bool, batches: Batches) -> Iterator[Block]:
    first = task_number() * _CHUNKS_IN_TASK
    sums = {"edges": 0, "bad": 0, "row_bytes": 0, "text_bytes": 0}
    example = b""
    for chunk, rows in enumerate(chunks_of(batches, task_memory), first):
        if rows[PROBLEM].null_count < len(rows):
            bad = rows.select([PROBLEM]).drop_null()
            sums["bad"] += len(bad)
            example = example or bytes(bad[PROBLEM][0].as_buffer())
            if keep_bad:
                yield table_block("bad", chunk, bad)._replace(sender=chunk)
            rows = rows.filter(rows[PROBLEM].is_null())
        if "text_bytes" in rows.column_names:
            sums["text_bytes"] += pc.sum(rows["text_bytes"]).as_py() or 0
        sums["edges"] += len(rows)
        sums["row_bytes"] += rows.nbytes
        if len(rows):
            yield from (block._replace(sender=chunk) for block in _chunk_blocks(chunk, rows))
    yield Block(
        "summary", 0, {**scalars(**sums), "example": np.frombuffer(example, np.uint8)}, first
    )


def _chunk_blocks(chunk: int, rows: pa.Table) -> Iterator[Block]:
    arrays = {
        name: rows[name].to_numpy() for name in ("src", "dst", "tie") if name in rows.column_names
    }
    if "tie" in arrays:
        arrays["row"] = np.arange(len(rows), dtype=np.int64) + (chunk << POSITION_BITS)
        payload = [name for name in rows.column_names if name.startswith("c")]
        yield table_block("payload", chunk, rows.select(payload))
    yield Block("edges", chunk, arrays)

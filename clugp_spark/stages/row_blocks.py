"""The user's rows on their way to the tasks that write them. A block lists each of its ids once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from clugp_spark.flow.arrow import BATCH_ROWS, pack_table, unpack_table
from clugp_spark.flow.blocks import Block, group_by_address
from clugp_spark.kernels.numbering import renumber_ends, take
from clugp_spark.kernels.types import Int32s
from clugp_spark.stages.edge_table import PARTITION
from clugp_spark.stages.ids import to_numpy
from clugp_spark.stages.replicas import PlacedEdges
from clugp_spark.stages.task_counts import pieces

#: A partition gets one more file, and one more task to write it, for each of these in the mean
#: partition. Bytes are counted in memory; Parquet is smaller.
_FILE_ROWS, _FILE_BYTES = 1 << 22, 512 << 20
#: What one writing task is given, unless a single file is more.
_TASK_BYTES, _TASK_FILES = 64 << 20, 128
#: A sender goes on to a partition's next file after this many rows for each partition, or more.
_BLOCK_ROWS, _FEWEST_IN_RUN = 1 << 13, 1 << 18


class Writers(NamedTuple):
    tasks: int
    k: int
    files_in_partition: int

    def task_of(self, sender: int, partition: Int32s) -> Int32s:
        """Any file of its partition will do for a row, so a run of rows needs only k blocks."""
        file, files = partition, self.files_in_partition
        if files > 1:
            run = np.arange(len(file)) // max(_FEWEST_IN_RUN, _BLOCK_ROWS * self.k)
            file = file.astype(np.int64) * files + (run + sender * (run[-1] + 1)) % files
        return (file % self.tasks).astype(np.int32, copy=False)


def plan_writers(k: int, edges: int, row_bytes: int, shards: int) -> Writers:
    files = max(pieces(edges, k * _FILE_ROWS), pieces(row_bytes, k * _FILE_BYTES))
    wanted = max(shards, pieces(row_bytes, _TASK_BYTES), pieces(k, _TASK_FILES))
    return Writers(k * files if files > 1 else min(wanted, k), k, files)


def send_rows(
    writers: Writers, sender: int, edges: PlacedEdges, others: pa.Table | None
) -> Iterator[Block]:
    """`others` has the columns that are not ends, if there are any."""
    unused = np.full(len(edges.ids), -1, np.int32)
    for to, rows in group_by_address(writers.task_of(sender, edges.partition), writers.tasks):
        vertices, src, dst = renumber_ends(edges.src, edges.dst, rows, unused)
        arrays = {"src": src, "dst": dst, "partition": take(edges.partition, rows)}
        ids = edges.ids.take(vertices)
        if pa.types.is_int64(ids.type):
            arrays["keys"] = to_numpy(ids)
        else:
            arrays["ids"] = pack_table(pa.table({"id": ids}))
        if others is not None:
            arrays["others"] = pack_table(others.take(rows))
        yield Block("rows", to, arrays)


def receive_rows(blocks: Iterator[Block]) -> Iterator[pa.RecordBatch]:
    """Batches of `src`, `dst`, the other columns and the partition."""
    for block in blocks:
        arrays = block.arrays
        ids = pa.array(arrays["keys"]) if "keys" in arrays else unpack_table(arrays["ids"])["id"]
        columns = {end: ids.take(arrays[end]) for end in ("src", "dst")}
        if "others" in arrays:
            others = unpack_table(arrays["others"])
            columns.update(zip(others.column_names, others.columns, strict=True))
        yield from pa.table({**columns, PARTITION: arrays["partition"]}).to_batches(BATCH_ROWS)

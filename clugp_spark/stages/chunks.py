"""Joins the small batches that Spark sends into chunks that are worth a block."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from clugp_spark.stages.plan import data_bytes

#: A row's address is its chunk's number, and then this many bits of position.
POSITION_BITS = 20
_MOST_BYTES = 32 << 20
_CHUNKS_IN_TASK = 1_000_003


def first_chunk(task: int) -> int:
    """Chunk numbers rise with the task. The step is a prime, so they spread over any task count."""
    return task * _CHUNKS_IN_TASK


def chunk_bytes(task_memory: int) -> int:
    return min(_MOST_BYTES, data_bytes(task_memory) // 8)


def chunk_rows(task_memory: int, row_bytes: int) -> int:
    """The most rows of this size in a chunk."""
    return max(1, min(1 << POSITION_BITS, chunk_bytes(task_memory) // row_bytes))


def chunks_of(batches: Iterable[pa.RecordBatch], task_memory: int) -> Iterator[pa.Table]:
    """The same rows in the same order, in tables of bounded length and size, none of them empty."""
    most_bytes = chunk_bytes(task_memory)
    held: list[pa.RecordBatch] = []
    rows = size = 0
    for piece in _pieces(batches, most_bytes):
        if held and (rows + len(piece) > 1 << POSITION_BITS or size + piece.nbytes > most_bytes):
            yield pa.Table.from_batches(held)
            held, rows, size = [], 0, 0
        held.append(piece)
        rows, size = rows + len(piece), size + piece.nbytes
    if held:
        yield pa.Table.from_batches(held)


def _pieces(batches: Iterable[pa.RecordBatch], most_bytes: int) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        fitting = len(batch) * most_bytes // max(batch.nbytes, 1)
        step = max(1, min(fitting, 1 << POSITION_BITS))
        for first in range(0, len(batch), step):
            yield batch.slice(first, step)

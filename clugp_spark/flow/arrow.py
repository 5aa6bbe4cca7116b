"""Arrow tables as the arrays of a block, for values that numpy cannot hold unchanged."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from clugp_spark.flow.blocks import Block, group_by_address
from clugp_spark.kernels.types import Int32s

#: The most rows in a batch that is handed to Spark.
BATCH_ROWS = 1 << 16


def table_block(kind: str, to: int, table: pa.Table) -> Block:
    """Plain numbers travel as they are. Text and nested values repeat, and are compressed."""
    plain = all(pa.types.is_primitive(field.type) for field in table.schema)
    options = pa.ipc.IpcWriteOptions(compression=None if plain else "lz4", use_threads=False)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return Block(kind, to, {"table": np.frombuffer(sink.getvalue(), np.uint8)})


def table_of(block: Block) -> pa.Table:
    return pa.ipc.open_stream(pa.py_buffer(block.arrays["table"])).read_all()


def scatter_table(kind: str, table: pa.Table, address: Int32s, addresses: int) -> Iterator[Block]:
    """Send row i to `address[i]`, keeping the order."""
    table = table.combine_chunks()
    for to, rows in group_by_address(address, addresses):
        yield table_block(kind, to, table.take(rows))


def batches_of(blocks: Iterator[Block]) -> Iterator[pa.RecordBatch]:
    for block in blocks:
        yield from table_of(block).to_batches(BATCH_ROWS)

"""Arrow tables as the arrays of a block, for values that numpy cannot hold unchanged."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from clugp_spark.flow.blocks import AnyFlow, Block, group_by_address
from clugp_spark.flow.exchange import Exchange
from clugp_spark.kernels.types import Array, Int32s

#: The most rows in a batch that is handed to Spark.
BATCH_ROWS = 1 << 16
_RECEIVER = "__receiver"


def pack_table(table: pa.Table) -> Array:
    """Plain numbers travel as they are. Text and nested values repeat, and are compressed."""
    plain = all(pa.types.is_primitive(field.type) for field in table.schema)
    options = pa.ipc.IpcWriteOptions(compression=None if plain else "lz4", use_threads=False)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return np.frombuffer(sink.getvalue(), np.uint8)


def unpack_table(packed: Array) -> pa.Table:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(pa.py_buffer(packed), options=options).read_all()


def table_block(kind: str, to: int, table: pa.Table) -> Block:
    return Block(kind, to, {"table": pack_table(table)})


def table_of(block: Block) -> pa.Table:
    return unpack_table(block.arrays["table"])


def batches_of(blocks: Iterator[Block]) -> Iterator[pa.RecordBatch]:
    for block in blocks:
        yield from table_of(block).to_batches(BATCH_ROWS)


class TableExchange(NamedTuple):
    """An `Exchange` whose records are the rows of tables. It has the same grid of relays."""

    grid: Exchange

    def send(self, kind: str, sender: int, table: pa.Table, address: Int32s) -> Iterator[Block]:
        """Send row i to `address[i]`."""
        receivers, width = self.grid.receivers, self.grid.width
        if not width:
            return _scatter(kind, table, address, receivers)
        addressed = table.append_column(_RECEIVER, pa.array(address))
        relay = address // width + np.int32(sender % width * self._columns)
        return _scatter(kind, addressed, relay, width * self._columns)

    def delivered(self, sent: AnyFlow, tasks: int) -> AnyFlow:
        """The flow with its rows addressed to their receivers."""
        return sent.gather(tasks, self._relay) if self.grid.width else sent

    @property
    def _columns(self) -> int:
        return -(-self.grid.receivers // self.grid.width)

    def _relay(self, relay: int, blocks: Iterator[Block]) -> Iterator[Block]:
        for kind, alike in groupby(blocks, key=lambda block: block.kind):
            table = pa.concat_tables(map(table_of, alike))
            address = table[_RECEIVER].to_numpy().copy()
            yield from _scatter(kind, table.drop([_RECEIVER]), address, self.grid.receivers)


def _scatter(kind: str, table: pa.Table, address: Int32s, addresses: int) -> Iterator[Block]:
    table = table.combine_chunks()
    for to, rows in group_by_address(address, addresses):
        yield table_block(kind, to, table.take(rows))

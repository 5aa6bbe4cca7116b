"""All-to-all exchanges of records, in a number of blocks that does not grow as senders x receivers.

A record is one element of each of a block's arrays. Where a block from each sender to each receiver
would be tiny, records pass through relays that form a grid: a sender writes to the relays of its
row, and each of those to the receivers of its column. With n senders and receivers that takes
2 n sqrt(n) blocks, and a relay holds about as much as a receiver.
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from clugp_spark.flow.blocks import AnyFlow, Arrays, Block, concatenate, scatter
from clugp_spark.kernels.types import Int32s

#: Up to this many receivers, one more Spark stage costs more than the blocks that it would save.
_FEW_RECEIVERS = 128
#: Moving this many records twice costs about as much as one block does.
_RECORDS_FOR_BLOCK = 2048


class Exchange(NamedTuple):
    """Senders call `send`, and the receivers' step runs on `delivered(flow)`.

    The order in which records arrive is fixed by their senders, and by the order of sending.
    """

    receivers: int
    #: The receivers behind one relay, or 0 if records go directly.
    width: int = 0

    def send(self, kind: str, sender: int, arrays: Arrays, address: Int32s) -> Iterator[Block]:
        """Send element i of every array to `address[i]`. Relays do not pass on who sent it."""
        if not self.width:
            return scatter(kind, arrays, address, self.receivers)
        row = sender % self.width * self._columns
        blocks = scatter(kind, {**arrays, "to": address}, address // self.width, self._columns)
        return (block._replace(to=row + block.to) for block in blocks)

    def delivered(self, sent: AnyFlow) -> AnyFlow:
        """The flow with its records addressed to their receivers. Other blocks are not welcome."""
        return sent.gather(self.width * self._columns, self._relay) if self.width else sent

    @property
    def _columns(self) -> int:
        return -(-self.receivers // self.width)

    def _relay(self, relay: int, blocks: Iterator[Block]) -> Iterator[Block]:
        for kind, alike in groupby(blocks, key=lambda block: block.kind):
            arrays = concatenate(alike)
            address = arrays.pop("to")
            yield from scatter(kind, arrays, address, self.receivers)


def plan_exchange(senders: int, receivers: int, records: int) -> Exchange:
    """The cheaper way to send about this many records."""
    direct = receivers <= _FEW_RECEIVERS or records >= _RECORDS_FOR_BLOCK * senders * receivers
    return Exchange(receivers, 0 if direct else math.isqrt(receivers))

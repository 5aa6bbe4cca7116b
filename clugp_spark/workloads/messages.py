"""What mirrors and masters send each other.

Two partitions agree on the order of the vertices that one masters and the other mirrors. So a
message is an array `value` in that order and needs no ids. If it holds only some of the values, the
array `at` gives their positions.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from clugp_spark.flow.blocks import Block
from clugp_spark.kernels.types import Array, Flags, Int32s

TO_MASTER = "found"
TO_MIRROR = "update"


class Links(NamedTuple):
    """One side of a partition's links: it shares `vertex[first[i]:first[i + 1]]` with `peer[i]`."""

    peer: Int32s
    first: Int32s
    vertex: Int32s

    def send(self, kind: str, value: Array, wanted: Flags | None = None) -> Iterator[Block]:
        """Send each peer the values of its vertices: all of them, or the `wanted` ones."""
        for index, peer in enumerate(self.peer.tolist()):
            shared = self._shared(index)
            if wanted is None:
                yield Block(kind, peer, {"value": value[shared]})
            elif len(at := np.flatnonzero(wanted[shared]).astype(np.int32)):
                yield Block(kind, peer, {"value": value[shared[at]], "at": at})

    def receive(self, messages: Iterable[Block], value: Array) -> None:
        """Put the messages' values in their places."""
        for message in messages:
            value[self._vertices_of(message)] = message.arrays["value"]

    def combined(self, operation: np.ufunc, own: Array, messages: Iterable[Block]) -> Array:
        """A master's own findings, merged with those of its mirrors."""
        merged = own.copy()
        for message in messages:
            vertices = self._vertices_of(message)
            merged[vertices] = operation(merged[vertices], message.arrays["value"])
        return merged

    def _vertices_of(self, message: Block) -> Int32s:
        shared = self._shared(int(self.peer.searchsorted(message.sender)))
        return shared[message.arrays["at"]] if "at" in message.arrays else shared

    def _shared(self, index: int) -> Int32s:
        return self.vertex[self.first[index] : self.first[index + 1]]


def link(peer_of: Int32s, vertex: Array) -> Links:
    """The links of vertices that are listed in the order of their peers."""
    peer, first = np.unique(peer_of, return_index=True)
    return Links(peer, np.append(first, len(vertex)).astype(np.int32), vertex.astype(np.int32))

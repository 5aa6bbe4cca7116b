"""What the engine asks of a graph algorithm.

An iteration has two halves, each of which runs once for each partition. `gather` runs where the
partition's edges lie, and its mirrors send what they found to their masters. `apply` runs after
those messages are shuffled, never sees an edge, and answers the mirrors.

Besides messages, the halves send these kinds of block to their own partition:

    held      from `gather` to `apply`
    state     from `apply` to the next `gather`, with the values of the `inner` and `shared` masters
    figures   from either, to be summed over all partitions for the driver
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from clugp_spark.flow.blocks import Arrays, Block
from clugp_spark.kernels.types import Array, Int32s
from clugp_spark.workloads.messages import Links

ROLES = ("inner", "shared")


class Partition(NamedTuple):
    """What `partition_index` laid out."""

    number: int
    graph: Arrays
    #: The out-degrees, in the whole graph, of the vertices of each role.
    degrees: Arrays
    to_masters: Links


class Program(Protocol):
    """`totals` are the summed figures of the previous iteration, or those of `start`."""

    def prepare(self, src: Int32s, dst: Int32s, vertices: int) -> Arrays:
        """A partition's edges, in the form that `gather` reads. Their order must not matter."""

    def start(self, number: int, keys: Arrays, degrees: Arrays, mirrors: Links) -> Iterator[Block]:
        """The first `state` of a partition, and the first messages to its mirrors."""

    def gather(
        self, totals: Arrays, partition: Partition, state: Arrays, updates: list[Block]
    ) -> Iterator[Block]: ...

    def apply(
        self, totals: Arrays, number: int, held: Arrays, mirrors: Links, found: list[Block]
    ) -> Iterator[Block]: ...

    def change(self, totals: Arrays) -> float:
        """What is held against the tolerance."""

    def answer(self, totals: Arrays, value: Array) -> Array:
        """The values of the last `state`, as the user gets them."""

"""A flow in this process, with no JVM. It gives the same answers as the flow on Spark."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from clugp_spark.flow.blocks import Block, Step, delivery_order, map_blocks, run_step


class MemoryFlow:
    """See `Flow`. Steps run at once, one address after another."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._blocks = list(blocks)

    def only(self, *kinds: str) -> "MemoryFlow":
        return MemoryFlow(block for block in self._blocks if block.kind in kinds)

    def union(self, other: "MemoryFlow") -> "MemoryFlow":
        return MemoryFlow(self._blocks + other._blocks)

    def redirect(self, to: int) -> "MemoryFlow":
        return MemoryFlow(block._replace(to=to) for block in self._blocks)

    def map(self, step: Callable[[Block], Iterable[Block]]) -> "MemoryFlow":
        return MemoryFlow(map_blocks(step, self._blocks))

    def gather(self, tasks: int, step: Step) -> "MemoryFlow":
        return self.play(step)

    def play(self, step: Step, tasks: int = 1) -> "MemoryFlow":
        inboxes = groupby(self.collect(), key=lambda block: block.to)
        return MemoryFlow(made for to, inbox in inboxes for made in run_step(step, to, inbox))

    def stage(self, phase: str, *kinds: str, whole: Sequence[str] = ()) -> "MemoryFlow":
        return self.only(*kinds)

    def collect(self) -> list[Block]:
        return sorted(self._blocks, key=delivery_order)

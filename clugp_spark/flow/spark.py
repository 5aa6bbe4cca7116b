"""A flow on Spark, in the DataFrame API alone: no RDD, broadcast variable, cache or setting."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from clugp_spark.flow import wire
from clugp_spark.flow.blocks import Block, Step, map_blocks, run_step
from clugp_spark.flow.pandas_groups import apply_to_groups, keyed_groups
from clugp_spark.flow.receipts import receipt
from clugp_spark.flow.routing import address_key
from clugp_spark.flow.staged_files import (
    StagedFiles,
    explaining_losses,
    has_kind,
    write_stage,
)
from clugp_spark.flow.worker import Batches, map_in_arrow, sorted_by, task_number
from clugp_spark.progress import Progress

Task = Callable[[Batches], Iterable[Block]]
#: Below this bit, a block's serial number is its task and its turn in that task.
_BRANCH_BIT = 52


@dataclass(frozen=True)
class Staging:
    """Where a run keeps its staged flows, and who times them."""

    folder: str
    progress: Progress
    _numbers: Iterator[int] = field(default_factory=itertools.count)

    def new_path(self) -> str:
        return f"{self.folder}/stage-{next(self._numbers)}"


@dataclass(frozen=True)
class SparkFlow:
    """See `Flow`. With a `task`, the blocks are what it makes of each partition of `source`.

    Without one, `source` holds the blocks already, as rows of `wire.SCHEMA` or as `files`.
    """

    source: DataFrame
    staging: Staging
    task: Task | None = None
    #: How many partitions `source` has, where that is known.
    tasks: int | None = None
    #: Whether `task` runs for each address as a pandas UDF.
    grouped: bool = False
    files: StagedFiles | None = None
    #: Whether making the rows takes no more than reading staged files.
    stored: bool = False
    #: How many flows were united into this one.
    branches: int = 1

    def only(self, *kinds: str) -> "SparkFlow":
        if self.task:
            return self.map(partial(_keep, kinds))
        if self.files:
            return replace(self, files=self.files.only(kinds))
        return replace(self, source=self.source.where(has_kind(kinds)))

    def union(self, other: "SparkFlow") -> "SparkFlow":
        # Two flows may have blocks with the same address, kind, sender and serial number.
        later = other.rows().withColumn(
            "serial", F.expr(f"serial + {self.branches << _BRANCH_BIT}")
        )
        return SparkFlow(
            self.rows().unionByName(later),
            self.staging,
            stored=self.stored and other.stored,
            branches=self.branches + other.branches,
        )

    def redirect(self, to: int) -> "SparkFlow":
        if self.task:
            return self.map(partial(_readdress, to))
        return replace(self, source=self.rows().withColumn("to", F.expr(f"{to}L")), files=None)

    def map(self, step: Callable[[Block], Iterable[Block]]) -> "SparkFlow":
        if self.task:
            return replace(self, task=partial(_map_task, self.task, step))
        return SparkFlow(self.rows(), self.staging, partial(_map_task, wire.decode, step))

    def gather(self, tasks: int, step: Step) -> "SparkFlow":
        return SparkFlow(self._delivered(tasks), self.staging, partial(gather_task, step), tasks)

    def play(self, step: Step, tasks: int = 1) -> "SparkFlow":
        routed = self._routed(keyed_groups(self.rows(), tasks), tasks, "key")
        return SparkFlow(routed, self.staging, partial(gather_task, step), tasks, grouped=True)

    def stage(self, phase: str, *kinds: str, whole: Sequence[str] = ()) -> "SparkFlow":
        if self.task or whole:
            rows, branches = self.map(partial(_keep, kinds))._computed(whole, signed=True), 1
        else:
            rows = map_in_arrow(self.only(*kinds).rows(), _pass_on, wire.SCHEMA)
            branches = self.branches
        with self.staging.progress.phase(phase), explaining_losses(self.staging.folder):
            files = write_stage(rows, self.staging.new_path(), kinds, bool(whole), self.tasks)
        return SparkFlow(files.scan, self.staging, files=files, stored=True, branches=branches)

    def collect(self) -> list[Block]:
        if self.files and self.files.local:
            return self.files.read_on_driver()
        with explaining_losses(self.staging.folder):
            rows = self.rows().collect()
        return list(wire.decode_table(pa.Table.from_pylist([row.asDict() for row in rows])))

    def to_frame(
        self, tasks: int, unpack: Callable[[Iterator[Block]], Batches], schema: Any
    ) -> DataFrame:
        """Leave the flow: shuffle as `gather` does, and turn each task's blocks into rows."""
        return map_in_arrow(self._delivered(tasks), lambda rows: unpack(_in_order(rows)), schema)

    def rows(self) -> DataFrame:
        """The blocks as rows of `wire.SCHEMA`."""
        if self.task:
            return self._computed((), signed=False)
        return self.files.rows() if self.files else self.source

    def _computed(self, whole: Collection[str], signed: bool) -> DataFrame:
        assert self.task
        if self.grouped:
            return apply_to_groups(self.source, self.task, whole, signed)
        schema = wire.FOLDED_SCHEMA if whole else wire.SCHEMA
        return map_in_arrow(self.source, partial(_run_task, self.task, whole, signed), schema)

    def _delivered(self, tasks: int) -> DataFrame:
        routed = self._routed(self.rows(), tasks, address_key(tasks))
        return routed.sortWithinPartitions(*wire.ORDER)

    def _routed(self, rows: DataFrame, tasks: int, key: str) -> DataFrame:
        if tasks == 1 and self.stored:  # the one task reads the files itself, which saves a job
            return rows.coalesce(1)
        return rows.repartition(tasks, F.expr(key))


def _in_order(batches: Batches) -> Iterator[Block]:
    return wire.decode(sorted_by(wire.ORDER, batches))


def gather_task(step: Step, batches: Batches) -> Iterator[Block]:
    for address, inbox in itertools.groupby(_in_order(batches), key=lambda block: block.to):
        yield from run_step(step, address, inbox)


def _run_task(task: Task, whole: Collection[str], signed: bool, batches: Batches) -> Batches:
    blocks = itertools.chain(task(batches), [receipt()] if signed else [])
    return wire.encode(blocks, task_number(), whole)


def _pass_on(batches: Batches) -> Batches:
    """Add a receipt to rows that need not be whole blocks."""
    for batch in batches:
        yield from pa.Table.from_batches([batch]).cast(wire.ARROW_SCHEMA).to_batches()
    yield from wire.encode([receipt()], task_number())


def _map_task(
    task: Task, step: Callable[[Block], Iterable[Block]], batches: Batches
) -> Iterator[Block]:
    return map_blocks(step, task(batches))


def _keep(kinds: Collection[str], block: Block) -> Iterator[Block]:
    if block.kind in kinds:
        yield block


def _readdress(to: int, block: Block) -> Iterator[Block]:
    yield block._replace(to=to)

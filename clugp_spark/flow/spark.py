"""A flow on Spark, in the DataFrame API alone: no RDD, broadcast variable, cache or setting."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from clugp_spark.flow import wire
from clugp_spark.flow.blocks import Block, Step, map_blocks, run_step
from clugp_spark.flow.routing import route, routing_key
from clugp_spark.flow.worker import release_memory, start_task
from clugp_spark.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

Batches = Iterable[pa.RecordBatch]
_DRAINED_ROWS = 2048

# Blocks are dense bytes: dictionaries, statistics and compression would only cost time. Small row
# groups bound what the JVM holds.
STAGING_OPTIONS = {
    "compression": "none",
    "parquet.enable.dictionary": "false",
    "parquet.column.statistics.enabled": "false",
    "parquet.page.write-checksum.enabled": "false",
    "parquet.block.size": str(16 << 20),
    "parquet.page.size.row.check.min": "1",
    "parquet.page.size.row.check.max": "64",
}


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

    Without one, `source` holds the blocks already, as rows of `wire.SCHEMA`.
    """

    source: DataFrame
    staging: Staging
    task: Callable[[Batches], Iterable[Block]] | None = None
    #: Set on a staged flow: its kinds, each of which has a data column of its own.
    staged: tuple[str, ...] = ()

    def only(self, *kinds: str) -> "SparkFlow":
        if self.staged:
            return replace(self, staged=tuple(kind for kind in self.staged if kind in kinds))
        return SparkFlow(self.rows().where(F.col("kind").isin(*kinds)), self.staging)

    def union(self, other: "SparkFlow") -> "SparkFlow":
        return SparkFlow(self.rows().unionByName(other.rows()), self.staging)

    def redirect(self, to: int) -> "SparkFlow":
        return SparkFlow(self.rows().withColumn("to", F.lit(to).cast("long")), self.staging)

    def map(self, step: Callable[[Block], Iterable[Block]]) -> "SparkFlow":
        source = self.source if self.task else self.rows()
        return SparkFlow(source, self.staging, partial(_map_task, self.task or wire.decode, step))

    def gather(self, tasks: int, step: Step) -> "SparkFlow":
        return SparkFlow(self._delivered(tasks), self.staging, partial(gather_task, step))

    def play(self, step: Step, tasks: int = 1) -> "SparkFlow":
        def game(batch):  # type: ignore[no-untyped-def]  # Spark would read hints as a UDF type
            return _play_batch(step, batch)

        # Rows that are partitioned by one of the grouping columns are not shuffled again.
        key = routing_key(tasks, F.pmod(F.col("to"), F.lit(tasks)))
        routed = self.rows().withColumn("key", key).repartition(tasks, "key")
        played = routed.groupBy("key", "to").applyInPandas(game, wire.SCHEMA)
        return SparkFlow(played, self.staging)

    def stage(self, phase: str, *kinds: str, whole: Sequence[str] = ()) -> "SparkFlow":
        # A column for each kind lets a reader of one kind skip the bytes of the others.
        data = [F.when(F.col("kind") == kind, F.col("data")).alias(_column(kind)) for kind in kinds]
        rows = self.rows(whole).where(F.col("kind").isin(*kinds))
        rows = rows.select(*wire.ORDER, "layout", *data)
        path = self.staging.new_path()
        with self.staging.progress.phase(phase):
            rows.write.options(**STAGING_OPTIONS).parquet(path)
            stored = rows.sparkSession.read.schema(rows.schema).parquet(path)
        return SparkFlow(stored, self.staging, staged=kinds)

    def collect(self) -> list[Block]:
        return list(
            _decode_table(pa.Table.from_pylist([r.asDict() for r in self.rows().collect()]))
        )

    def to_frame(
        self, tasks: int, unpack: Callable[[Iterator[Block]], Batches], schema: Any
    ) -> DataFrame:
        """Leave the flow: shuffle as `gather` does, and turn each task's blocks into rows."""
        return map_in_arrow(self._delivered(tasks), lambda rows: unpack(wire.decode(rows)), schema)

    def _delivered(self, tasks: int) -> DataFrame:
        routed = route(self.rows(), tasks, F.pmod(F.col("to"), F.lit(tasks)))
        return routed.sortWithinPartitions(*wire.ORDER)

    def rows(self, whole: Collection[str] = ()) -> DataFrame:
        if self.task:
            return map_in_arrow(self.source, partial(_run_task, self.task, whole), wire.SCHEMA)
        if self.staged:
            data = F.coalesce(*map(_column, self.staged)).alias("data")
            kept = self.source.where(F.col("kind").isin(*self.staged))
            return kept.select(*wire.ORDER, "layout", data)
        return self.source


def task_number() -> int:
    """The Spark partition that this worker is computing."""
    context = TaskContext.get()
    return context.partitionId() if context else 0


def _column(kind: str) -> str:
    return f"data_{kind}"


def map_in_arrow(frame: DataFrame, task: Callable[[Batches], Batches], schema: Any) -> DataFrame:
    def run(batches):  # type: ignore[no-untyped-def]  # Spark wants a plain generator function
        start_task()
        yield from task(batches)

    return frame.mapInArrow(run, schema)


def _run_task(
    task: Callable[[Batches], Iterable[Block]], whole: Collection[str], batches: Batches
) -> Batches:
    return wire.encode(task(batches), task_number(), whole)


def _map_task(
    task: Callable[[Batches], Iterable[Block]],
    step: Callable[[Block], Iterable[Block]],
    batches: Batches,
) -> Iterator[Block]:
    return map_blocks(step, task(batches))


def gather_task(step: Step, batches: Batches) -> Iterator[Block]:
    for address, inbox in itertools.groupby(wire.decode(batches), key=lambda block: block.to):
        yield from run_step(step, address, inbox)


def _decode_table(rows: pa.Table) -> Iterator[Block]:
    if rows.num_rows:
        yield from wire.decode(rows.sort_by([(c, "ascending") for c in wire.ORDER]).to_batches())


def _drain(batch: "pd.DataFrame") -> Batches:
    """The rows in order. Spark holds on to the frame, so its bytes are dropped as they are read."""
    data = batch["data"].to_numpy()
    heads = batch.drop(columns=["key", "data"]).reset_index(drop=True).sort_values(list(wire.ORDER))
    for start in range(0, len(heads), _DRAINED_ROWS):
        rows = heads.iloc[start : start + _DRAINED_ROWS]
        yield pa.RecordBatch.from_pandas(rows.assign(data=data[rows.index]), preserve_index=False)
        if data.flags.writeable:
            data[rows.index] = None
        release_memory()


def _play_batch(step: Step, batch: "pd.DataFrame") -> "pd.DataFrame":
    start_task()
    inbox = wire.decode(_drain(batch))
    made = wire.encode(run_step(step, int(batch["to"].iloc[0]), inbox), task_number())
    answer: pd.DataFrame = pa.Table.from_batches(made, wire.ARROW_SCHEMA).to_pandas()
    return answer

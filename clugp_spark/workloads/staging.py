"""Flows kept as files that are sorted by task, so that a step reads its own blocks in place.

The DataFrame API cannot pair the partitions of two tables without a shuffle, and a session may
refuse to cache. So each task gets a folder of its own, and a branch of the plan that scans it.
"""

from collections.abc import Sequence
from functools import partial, reduce

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from clugp_spark.flow import wire
from clugp_spark.flow.blocks import Block, Step
from clugp_spark.flow.spark import STAGING_OPTIONS, SparkFlow, Staging, gather_task
from clugp_spark.workloads.engine import Selection


class SparkShelf:
    """See `Shelf`. A kept flow is up to `tasks` files in each of `tasks` folders."""

    def __init__(self, spark: SparkSession, staging: Staging, tasks: int) -> None:
        self.tasks = tasks
        self._spark = spark
        self._staging = staging
        self._kept: dict[str, DataFrame] = {}

    def keep(self, name: str, flow: SparkFlow) -> None:
        path = f"{self._staging.folder}/{name}"
        rows = flow.rows().withColumn("task", F.pmod(F.col("to"), F.lit(self.tasks)))
        rows.write.options(**STAGING_OPTIONS).parquet(path, "overwrite", partitionBy="task")
        self._kept[name] = self._spark.read.schema(f"{wire.SCHEMA}, task long").parquet(path)

    def visit(self, selections: Sequence[Selection], step: Step) -> SparkFlow:
        chosen = [self._kept[name].where(F.col("kind").isin(*kinds)) for name, kinds in selections]
        rows = reduce(DataFrame.union, chosen)
        branches = [rows.where(F.col("task") == task).coalesce(1) for task in range(self.tasks)]
        # Spark 4.1 and later fold a union of single partitions into one. A scan of a folder that
        # is not there prevents that, and adds no task.
        branches.append(rows.where(F.col("task") == self.tasks))
        inboxes = reduce(DataFrame.union, branches).drop("task").sortWithinPartitions(*wire.ORDER)
        return SparkFlow(inboxes, self._staging, partial(gather_task, step))

    def collect(self, name: str, kind: str, address: int) -> list[Block]:
        rows = self._kept[name].where(F.col("task") == address % self.tasks).drop("task")
        wanted = (F.col("kind") == kind) & (F.col("to") == address)
        return SparkFlow(rows.where(wanted), self._staging).collect()

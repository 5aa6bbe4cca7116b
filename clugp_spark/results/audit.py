"""Holds a stored table of vertices against the one that its edges give."""

from collections.abc import Iterator

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from clugp_spark.display.evaluation import differences
from clugp_spark.formatting import counted
from clugp_spark.results.report import Report


def vertex_faults(stored: DataFrame, recounted: DataFrame, report: Report) -> Iterator[str]:
    """A sentence for each way in which `stored` differs from the edges or from the report."""
    if lacking := [
        f"{name} {kind}" for name, kind in recounted.dtypes if (name, kind) not in stored.dtypes
    ]:
        yield f"the vertex table lacks these columns: {', '.join(lacking)}"
        return
    yield from _unlike_edges(stored, recounted)
    yield from _wrong_masters(stored, report)


def _unlike_edges(stored: DataFrame, recounted: DataFrame) -> Iterator[str]:
    facts = ("id", "degree", "partitions")
    both = stored.select(*facts, F.lit(1).alias("side")).union(recounted.select(*facts, F.lit(-1)))
    unmatched = both.groupBy(*facts).agg(F.sum("side").alias("surplus")).where("surplus != 0")
    count, example = unmatched.agg(F.count_distinct(F.struct("id")), F.min("id")).collect()[0]
    if count:
        yield (
            f"the vertex table differs from the edges for {counted(count, 'vertex', 'vertices')}, "
            f"such as {example!r:.200}"
        )


def _wrong_masters(stored: DataFrame, report: Report) -> Iterator[str]:
    """Which partition is master is a free choice, so masters are counted and not chosen again."""
    master = F.col("master")
    at_home = F.array_contains("partitions", master) & master.between(0, report.k - 1)
    held = {row[0]: row[1] for row in stored.groupBy(F.when(at_home, master)).count().collect()}
    if astray := held.get(None):
        yield f"the master is not one of its partitions for {counted(astray, 'vertex', 'vertices')}"
    masters = [held.get(partition, 0) for partition in range(report.k)]
    yield from differences(report, {"partition_masters": masters})

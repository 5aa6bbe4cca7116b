"""Holds a stored report and table of vertices against what the stored edges give."""

import math
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from clugp_spark.formatting import counted
from clugp_spark.options.partitioning import fair_share
from clugp_spark.results.report import ReportData

#: A sum of floats, taken in any order and rounded to six places.
_ROUNDING = {"hash_replication_factor": 2e-6}


def differences(report: ReportData, found: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each field of the report that is not as it was found."""
    for name, value in found.items():
        reported = getattr(report, name)
        if reported is None and report.version is None:  # the report predates the field
            continue
        if difference := _first_difference(name, reported, value):
            yield difference


def cap_fields(report: ReportData, partition_edges: list[int]) -> dict[str, Any]:
    """`cap` and `within_cap`, as they follow from the report's options and these loads."""
    if (imbalance := report.options["imbalance"]) is None:
        return {"cap": None, "within_cap": True}
    cap = fair_share(imbalance, sum(partition_edges), report.k)
    return {"cap": cap, "within_cap": max(partition_edges) <= cap}


def _first_difference(name: str, reported: Any, found: Any) -> str | None:
    if isinstance(reported, list) and isinstance(found, list):
        pairs = enumerate(zip_longest(reported, found, fillvalue="nothing"))
        inner = (_first_difference(f"{name}[{index}]", *pair) for index, pair in pairs)
        return next(filter(None, inner), None)
    if isinstance(reported, float) and isinstance(found, float):
        same = math.isclose(reported, found, abs_tol=_ROUNDING.get(name, 0), rel_tol=1e-12)
    else:
        same = reported == found
    return None if same else f"{name}: the report says {reported}, the recount {found}"


def vertex_faults(stored: DataFrame, recounted: DataFrame, report: ReportData) -> Iterator[str]:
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


def _wrong_masters(stored: DataFrame, report: ReportData) -> Iterator[str]:
    """Which partition is master is a free choice, so masters are counted and not chosen again."""
    master = F.col("master")
    at_home = F.array_contains("partitions", master) & master.between(0, report.k - 1)
    held = {row[0]: row[1] for row in stored.groupBy(F.when(at_home, master)).count().collect()}
    if astray := held.get(None):
        yield f"the master is not one of its partitions for {counted(astray, 'vertex', 'vertices')}"
    masters = [held.get(partition, 0) for partition in range(report.k)]
    yield from differences(report, {"partition_masters": masters})

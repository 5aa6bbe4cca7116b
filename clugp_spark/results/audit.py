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
from clugp_spark.stages.edge_table import PARTITION, EdgeTable, column
from clugp_spark.stages.sides import SIDE, SIDES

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
    names = ["id", SIDE] if SIDE in recounted.columns else ["id"]
    facts = (*names, "degree", "partitions")
    both = stored.select(*facts, F.lit(1).alias("sign")).union(recounted.select(*facts, F.lit(-1)))
    unmatched = both.groupBy(*facts).agg(F.sum("sign").alias("surplus")).where("surplus != 0")
    count, example = unmatched.agg(F.count_distinct(F.struct(*names)), F.min("id")).collect()[0]
    if count:
        yield (
            f"the vertex table differs from the edges for {counted(count, 'vertex', 'vertices')}, "
            f"such as {example!r:.200}"
        )


def _wrong_masters(stored: DataFrame, report: ReportData) -> Iterator[str]:
    """Which partition is master is a free choice, so masters are counted and not chosen again."""
    master, together = F.col("master"), report.options.get("keep_together")
    has_edges = F.array_contains("partitions", master)
    allowed = master.between(0, report.k - 1) & (F.lit(True) if together else has_edges)
    mirrors = F.sum(F.size("partitions") - has_edges.cast("int"))
    rows = stored.groupBy(F.when(allowed, master)).agg(F.count("*"), mirrors).collect()
    held = {row[0]: row[1] for row in rows}
    if astray := held.get(None):
        wanted = "a partition" if together else "one of its partitions"
        yield f"the master is not {wanted} for {counted(astray, 'vertex', 'vertices')}"
    masters = [held.get(partition, 0) for partition in range(report.k)]
    found: dict[str, Any] = {"partition_masters": masters}
    if together:
        cap = fair_share(report.options["vertex_imbalance"], sum(held.values()), report.k)
        found |= {"master_cap": cap, "halo": sum(row[2] or 0 for row in rows)}
        if max(masters) > cap:
            yield f"a partition has {max(masters):,} masters, over the cap of {cap:,}"
    yield from differences(report, found)


def edges_apart(table: EdgeTable, vertices: DataFrame, report: ReportData) -> Iterator[str]:
    """A sentence if some vertex's edges are not kept together as the report says."""
    by_target = report.options["keep_together"] == "target"
    owner = column(table.dst if by_target else table.src).cast(table.id_type)
    owned = table.frame.select(owner.alias("id"), F.col(PARTITION).alias("master")).distinct()
    if table.bipartite:
        vertices = vertices.where(F.col(SIDE) == SIDES[by_target])
    # The hint rules out a broadcast, which would take the vertices through the driver.
    apart = owned.join(vertices.hint("merge"), ["id", "master"], "left_anti")
    if count := apart.select("id").distinct().count():
        yield (
            f"edges {'into' if by_target else 'out of'} {counted(count, 'vertex', 'vertices')} "
            "lie outside the master's partition"
        )

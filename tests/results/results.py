"""Small results made by hand, so that storage is tested apart from partitioning."""

from pathlib import Path

import pyarrow.dataset as ds
from pyspark.sql import functions as F

from clugp_spark import Report, Result

AWKWARD = {
    "most_copied": [{"id": '<b>"é\n\\😀', "degree": 2**40, "replicas": 2}],
    "input": {"z.y": None, "empty": {}, "none": [], "where": "a = '`'", "header": True},
    "replication_factor": 1 + 2**-52,
    "seconds": {"zeta": 1e-7, "alpha": 3.0},
}


def report_of(loads, **changes):
    edges, k = sum(loads), len(loads)
    fields = {
        "edges": edges,
        "vertices": 2 * edges,
        "replicas": 2 * edges,
        "k": k,
        "replication_factor": 1.0,
        "hash_replication_factor": 1.0,
        "balance": k * max(loads) / max(edges, 1),
        "cap": max(loads),
        "within_cap": True,
        "partition_edges": list(loads),
        "partition_replicas": [2 * load for load in loads],
        "partition_masters": [2 * load for load in loads],
        "replica_counts": [2 * edges],
        "most_copied": [],
        "shared_vertices": [[0]],
        "shards": 1,
        "skipped_rows": 0,
        "options": {"k": k, "algorithm": "clugp", "imbalance": 1.05, "src": "src", "dst": "dst"},
        "input": {},
        "details": {},
        "seconds": {"read": 0.25},
    }
    return Report(**{**fields, **changes})


def matching(spark, loads, columns=None, **changes):
    """Edges that share no vertex, `loads[p]` of them in partition p, with extra SQL columns."""
    homes = ",".join(str(partition) for partition, load in enumerate(loads) for _ in range(load))
    home = F.expr(f"element_at(cast(array({homes}) as array<int>), cast(id as int) + 1)")
    edges = spark.range(0, sum(loads), 1, 1).select(
        (2 * F.col("id")).alias("src"),
        (2 * F.col("id") + 1).alias("dst"),
        *(F.expr(sql).alias(name) for name, sql in (columns or {}).items()),
        home.alias("partition_id"),
    )
    vertices = edges.selectExpr(
        "explode(array(src, dst)) as id",
        "1L as degree",
        "partition_id as master",
        "array(partition_id) as partitions",
    )
    report = report_of(loads, **changes)
    skipped = spark.range(0, report.skipped_rows, 1, 1).selectExpr(
        "'a.csv' as file", "'7,' as row", "'no target' as reason"
    )
    return Result(edges, vertices, report, skipped)


def stored_edges(folder):
    """Read without Spark or this package."""
    return ds.dataset(Path(folder, "edges"), partitioning="hive").to_table()


def snapshot(folder):
    """Everything below a folder: the bytes of each file, and None for each folder."""
    return {
        str(path.relative_to(folder)): path.read_bytes() if path.is_file() else None
        for path in Path(folder).rglob("*")
    }


def placement(edges):
    """The partition ids in each Spark partition."""
    found = edges.select(F.spark_partition_id(), "partition_id").collect()
    tasks = range(edges.rdd.getNumPartitions())
    return [sorted(row[1] for row in found if row[0] == task) for task in tasks]

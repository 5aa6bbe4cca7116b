"""Exact counts of a partitioned edge table, and its table of vertices.

Each task lists the replicas in the edges that it has, and sends them to the buckets that their ids
hash to. A bucket then knows all about its vertices. Only sums reach the driver.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from clugp_spark.flow.arrow import batches_of
from clugp_spark.flow.blocks import Block
from clugp_spark.flow.spark import Batches, SparkFlow, Staging, task_number
from clugp_spark.options.partitioning import Options
from clugp_spark.stages.chunks import chunks_of
from clugp_spark.stages.counts import Counts
from clugp_spark.stages.edge_table import EdgeTable, column
from clugp_spark.stages.plan import data_bytes
from clugp_spark.stages.vertices import Buckets, add_summaries, describe_vertices, list_replicas

#: Up to this many summaries are added on the driver, which saves a Spark stage.
_FEW_BUCKETS = 32
#: What a bucket takes at its peak.
_BYTES_FOR_VERTEX, _ID_COPIES = 112, 4


@dataclass(frozen=True, kw_only=True)
class Census(Counts):
    """The fields of `Report` that are counted from the edges, and the table of vertices."""

    partition_masters: list[int]
    most_copied: list[dict[str, Any]]
    shared_vertices: list[list[int]]
    vertex_table: DataFrame


def plan_buckets(table: EdgeTable, k: int, edges: int, id_bytes: int, task_memory: int) -> Buckets:
    """Enough buckets for the case that every end of every edge is a replica of its own."""
    needed = 2 * edges * _BYTES_FOR_VERTEX + _ID_COPIES * id_bytes
    count = max(1, -(-needed // data_bytes(task_memory)))
    return Buckets(count, k, to_arrow_type(_travelling(table.id_type)))


def take_census(replicas: SparkFlow, buckets: Buckets, id_type: T.DataType) -> Census:
    """Count from the blocks that `list_replicas` made."""
    counted = replicas.gather(buckets.number, partial(describe_vertices, buckets))
    counted = counted.stage("count", "vertices", "summary")
    summaries = counted.only("summary")
    if buckets.number > _FEW_BUCKETS:
        summaries = summaries.gather(1, partial(add_summaries, buckets.k))
    with replicas.staging.progress.phase("count"):
        (total,) = add_summaries(buckets.k, 0, iter(summaries.collect()))
    schema = T.StructType().add("id", _travelling(id_type)).add("degree", T.LongType())
    schema.add("master", T.IntegerType()).add("partitions", T.ArrayType(T.IntegerType()))
    table = counted.only("vertices").to_frame(buckets.number, batches_of, schema)
    return _census(total, buckets.k, table.withColumn("id", F.col("id").cast(id_type)))


def recount(table: EdgeTable, partition_column: str, k: int, staging: Staging) -> Census:
    """The census of any edge table whose ends are not null, and whose partitions are under k."""
    ends = [column(end).cast(_travelling(table.id_type)) for end in (table.src, table.dst)]
    frame = table.frame.select(*ends, column(partition_column).cast("int")).toDF("src", "dst", "p")
    length = F.octet_length(F.col("src").cast("string")) + F.octet_length(
        F.col("dst").cast("string")
    )
    width = F.lit(16) if isinstance(table.id_type, T.IntegralType) else length
    with table.reading():
        edges, id_bytes = frame.agg(F.count("*"), F.sum(width)).collect()[0]
        buckets = plan_buckets(table, k, edges, id_bytes or 0, Options.task_memory)
        listed = SparkFlow(frame, staging, partial(_list_rows, buckets)).stage("read", "replicas")
    return take_census(listed, buckets, table.id_type)


def _list_rows(buckets: Buckets, batches: Batches) -> Iterator[Block]:
    for rows in chunks_of(batches, Options.task_memory):
        for block in list_replicas(buckets, *rows.columns):
            yield block._replace(sender=task_number())


def _travelling(id_type: T.DataType) -> T.DataType:
    return T.LongType() if isinstance(id_type, T.IntegralType) else id_type


def _census(total: Block, k: int, vertex_table: DataFrame) -> Census:
    sums = total.arrays
    loads = (sums["ends"] // 2).tolist()
    edges, vertices, replicas = sum(loads), int(sums["masters"].sum()), int(sums["replicas"].sum())
    groups = round(len(sums["shared"]) ** 0.5)
    return Census(
        edges=edges,
        vertices=vertices,
        replicas=replicas,
        k=k,
        replication_factor=replicas / vertices if edges else 1.0,
        hash_replication_factor=round(float(sums["hashed"][0]) / vertices, 6) if edges else 1.0,
        balance=k * max(loads) / edges if edges else 1.0,
        vertex_balance=k * int(sums["replicas"].max()) / replicas if edges else 1.0,
        partition_edges=loads,
        partition_replicas=sums["replicas"].tolist(),
        partition_masters=sums["masters"].tolist(),
        replica_counts=np.trim_zeros(sums["spread"], "b").tolist(),
        most_copied=json.loads(sums["most_copied"].tobytes()),
        shared_vertices=sums["shared"].reshape(groups, groups).tolist(),
        vertex_table=vertex_table,
    )

"""The settings of a Spark that runs inside the command, on loopback."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from clugp_spark.stages.edge_table import EdgeTable

_BATCH_BYTES = "spark.sql.execution.arrow.maxBytesPerBatch"
_NARROW_COLUMNS = 64

_JAVA_OPTIONS = (
    "-XX:+IgnoreUnrecognizedVMOptions",
    # A small young generation is used over and over, where a large one touches ever new memory.
    "-XX:+UseParallelGC",
    "-XX:NewSize=256m",
    "-XX:NewRatio=8",
    # Spark's classes fit in this. Each time that it has to grow costs a full collection.
    "-XX:MetaspaceSize=256m",
    # Optimise the loops over rows, but not the planner: that would take a core for half a minute.
    "-XX:Tier4InvocationThreshold=200000",
    "-XX:Tier4MinInvocationThreshold=20000",
    "-XX:Tier4CompileThreshold=400000",
    "-XX:Tier4BackEdgeThreshold=400000",
)

LOCAL_SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": os.environ.get("SPARK_DRIVER_MEMORY", "4g"),
    "spark.driver.extraJavaOptions": " ".join(_JAVA_OPTIONS),
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
    # Shuffle files are removed only when the JVM collects what refers to them.
    "spark.cleaner.periodicGC.interval": "1min",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    # Blocks are dense bytes, and a local shuffle crosses no network.
    "spark.shuffle.compress": "false",
    "spark.shuffle.spill.compress": "false",
    "spark.shuffle.file.buffer": "256k",
    "spark.buffer.size": str(1 << 20),
    "spark.hadoop.file.bytes-per-checksum": str(1 << 14),
    # More than a writing task has files, so that it need not sort its rows.
    "spark.sql.maxConcurrentOutputFileWriters": "256",
    # On a virtual machine that gives free memory back to its host, a new huge page stalls.
    "spark.executorEnv.NUMPY_MADVISE_HUGEPAGE": "0",
    _BATCH_BYTES: str(16 << 20),
}


def with_quick_scan(table: "EdgeTable") -> "EdgeTable":
    """While a few numeric columns are scanned, lift our limit on the bytes in an Arrow batch.

    They cannot make a large batch, and Spark checks the limit after every row. A session that has
    another limit is somebody else's, and is left alone.
    """
    from pyspark.sql.types import NumericType

    from clugp_spark.stages.ingest import user_fields

    settings, ours = table.frame.sparkSession.conf, LOCAL_SETTINGS[_BATCH_BYTES]
    numeric = [isinstance(field.dataType, NumericType) for field in user_fields(table)]
    limit = None
    with suppress(Exception):  # a server may refuse to tell
        limit = settings.get(_BATCH_BYTES, None)
    if limit != ours or not all(numeric) or len(numeric) > _NARROW_COLUMNS:
        return table

    @contextmanager
    def reading() -> Iterator[None]:
        settings.set(_BATCH_BYTES, str(2**31 - 1))
        try:
            with table.reading():
                yield
        finally:
            with suppress(Exception):  # a dead JVM must not hide why the scan ended
                settings.set(_BATCH_BYTES, ours)

    return replace(table, reading=reading)

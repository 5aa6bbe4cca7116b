"""Writes and reads the tables of a result as Parquet."""

from collections.abc import Collection

from pyspark.sql import DataFrame, DataFrameReader, DataFrameWriter, SparkSession

from clugp_spark.filesystem.paths import literal
from clugp_spark.flow.staged_files import STRICT_READING
from clugp_spark.results.report import ReportData
from clugp_spark.results.result_format import EDGES, SKIPPED, VERTICES, Frames
from clugp_spark.stages.edge_table import PARTITION

_WRITE_OPTIONS = {
    "partitionOverwriteMode": "static",
    # Other readers take Spark's default, INT96, for nanoseconds without a time zone. A Spark that
    # does not let an option override its session's setting passes this one over.
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
}


def parts_of(frames: Frames, report: ReportData) -> dict[str, DataFrame]:
    """The tables that are stored, by the name of their part."""
    parts = {EDGES: frames.edges, VERTICES: frames.vertices}
    if frames.skipped is not None and report.skipped_rows:
        parts[SKIPPED] = frames.skipped
    return parts


def writer(frame: DataFrame) -> DataFrameWriter:
    return frame.write.mode("overwrite").options(**_WRITE_OPTIONS)


def write_part(folder: str, part: str, frame: DataFrame, report: ReportData) -> None:
    path = f"{folder}/{part}"
    if part != EDGES:
        writer(frame).parquet(path)
        return
    writer(frame).partitionBy(PARTITION).parquet(path)
    if not report.edges:  # no file was made, and readers need one for the schema
        writer(frame.drop(PARTITION).limit(0)).parquet(f"{path}/{PARTITION}=0")


def reader(spark: SparkSession) -> DataFrameReader:
    """It fails on a missing or damaged file, even in a session that would pass over it."""
    return spark.read.options(**STRICT_READING)


def read_parts(spark: SparkSession, folder: str, parts: Collection[str]) -> Frames:
    return Frames(**{part: reader(spark).parquet(f"{literal(folder)}/{part}") for part in parts})


def read_like(written: DataFrame, folder: str) -> DataFrame:
    """Read back what was written from a frame, even if no file has arrived."""
    return reader(written.sparkSession).schema(written.schema).parquet(literal(folder))

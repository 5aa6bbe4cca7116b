"""Writes and reads the tables of a result as Parquet, and recounts them against its report."""

from collections.abc import Collection

from pyspark.sql import DataFrame, DataFrameWriter, SparkSession
from pyspark.sql import functions as F

from clugp_spark.filesystem.paths import literal
from clugp_spark.results.report import Report
from clugp_spark.results.result_format import EDGES, SKIPPED, VERTICES, Frames
from clugp_spark.stages.edge_table import PARTITION

_WRITE_OPTIONS = {
    "partitionOverwriteMode": "static",
    # Other readers take Spark's default, INT96, for nanoseconds without a time zone. A Spark that
    # does not let an option override its session's setting passes this one over.
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
}


def parts_of(frames: Frames, report: Report) -> dict[str, DataFrame]:
    """The tables that are stored, by the name of their part."""
    parts = {EDGES: frames.edges, VERTICES: frames.vertices}
    if frames.skipped is not None and report.skipped_rows:
        parts[SKIPPED] = frames.skipped
    return parts


def writer(frame: DataFrame) -> DataFrameWriter:
    return frame.write.mode("overwrite").options(**_WRITE_OPTIONS)


def write_part(folder: str, part: str, frame: DataFrame, report: Report) -> None:
    path = f"{folder}/{part}"
    if part != EDGES:
        writer(frame).parquet(path)
        return
    writer(frame).partitionBy(PARTITION).parquet(path)
    if not report.edges:  # no file was made, and readers need one for the schema
        writer(frame.drop(PARTITION).limit(0)).parquet(f"{path}/{PARTITION}=0")


def read_parts(spark: SparkSession, folder: str, parts: Collection[str]) -> Frames:
    return Frames(**{part: spark.read.parquet(f"{literal(folder)}/{part}") for part in parts})


def disagreement(frames: Frames, report: Report) -> str | None:
    """How the row counts differ from the report's. Parquet answers this from its footers."""
    labels = frames.edges.select(F.col(PARTITION).cast("int"))
    labels = labels.union(frames.vertices.select(F.lit(-1)))
    found = {row[0]: row[1] for row in labels.groupBy(PARTITION).count().collect()}
    expected = {-1: report.vertices, **dict(enumerate(report.partition_edges))}
    for label in {**expected, **found}:
        if (rows := found.get(label, 0)) != (reported := expected.get(label, 0)):
            what = "the vertex table" if label == -1 else f"partition {label}"
            return f"{what} has {rows:,} rows where the report says {reported:,}"
    return None

"""Opens a stored result, and refuses one that is partial or of a newer format."""

from pathlib import Path

from pyspark.sql import SparkSession

from clugp_spark.errors import InputError
from clugp_spark.filesystem.access import java_context, local_path, locate
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import AnyPath, is_table, path_text, split_uri
from clugp_spark.results.catalog_tables import Tables
from clugp_spark.results.folders import ConnectFolder, Folder
from clugp_spark.results.output import Output
from clugp_spark.results.parquet import parts_of
from clugp_spark.results.recount import disagreement
from clugp_spark.results.report import ReportData
from clugp_spark.results.result_format import EDGES, SKIPPED, VERTICES, Frames
from clugp_spark.results.stored_report import parse_report, read_local_report, require_folder
from clugp_spark.stages.edge_table import PARTITION


def read_report(path: AnyPath, spark: SparkSession | None = None) -> ReportData:
    """Raises `NoReportError` where there is none of ours, and `InputError` for a newer format."""
    if spark is None:
        return read_local_report(path)
    name = path_text(path)
    with failing_as(InputError, f"cannot read the result {name}"):
        return parse_report(_output_at(spark, name).report_texts(), name)


def read_result(
    spark: SparkSession, path: AnyPath, recount: bool = True
) -> tuple[Frames, ReportData]:
    """The tables as Spark scans them, in no particular arrangement, and their report."""
    name = path_text(path)
    with failing_as(InputError, f"cannot read the result {name}"):
        stored = _output_at(spark, name)
        texts = stored.report_texts()
        report = parse_report(texts, name)
        frames = stored.read([EDGES, VERTICES, *([SKIPPED] if report.skipped_rows else [])])
        if recount and (fault := disagreement(parts_of(frames, report), report)):
            raise InputError(f"{name} is not a whole result, since {fault}: partition again")
        if stored.report_texts() != texts:
            raise InputError(f"{name} was replaced while it was being opened: open it again")
    # A session may be set to leave the values of partition folders as text.
    edges = frames.edges.withColumn(PARTITION, frames.edges[PARTITION].cast("int"))
    return frames._replace(edges=edges), report


def _output_at(spark: SparkSession, name: str) -> Output:
    """Reading needs no renames, so over Connect everything is left to Spark's reader."""
    if is_table(name):
        return Tables(spark, name)
    if java_context(spark) is not None and (folder := locate(spark, name)):
        return Folder(spark, name, require_folder(folder, name))
    if not split_uri(name)[0] and Path(name).exists():  # the server has another current folder
        return ConnectFolder(spark, str(local_path(name).path))
    return ConnectFolder(spark, name)

"""Opens a stored result, and refuses one that is partial or of a newer format.

The report of a local folder is read without importing Spark.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from clugp_spark.errors import InputError
from clugp_spark.filesystem.access import java_context, local_place, locate
from clugp_spark.filesystem.clients import Place, exists
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import AnyPath, is_table, may_be_local, path_text, split_uri
from clugp_spark.results import result_format
from clugp_spark.results.report import Report
from clugp_spark.results.result_format import EDGES, SKIPPED, VERTICES, Frames, NoReportError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from clugp_spark.results.output import Store


def needs_spark(path: AnyPath) -> bool:
    """Whether `read_report` needs a session for this path."""
    return not may_be_local(path_text(path))


def read_report(path: AnyPath, spark: "SparkSession | None" = None) -> Report:
    """Raises `NoReportError` where there is none of ours, and `InputError` for a newer format."""
    name = path_text(path)
    with failing_as(InputError, f"cannot read the result {name}"):
        if spark is not None:
            return result_format.parse_report(_store_at(spark, name).report_texts(), name)
        if needs_spark(name):
            raise InputError(f"{name} is not a local folder, so reading it needs a Spark session")
        return result_format.parse_report(
            result_format.report_texts(_present(local_place(name), name)), name
        )


def read_result(
    spark: "SparkSession", path: AnyPath, recount: bool = True
) -> tuple[Frames, Report]:
    """The tables as Spark scans them, in no particular arrangement, and their report."""
    from clugp_spark.results.parquet import disagreement
    from clugp_spark.stages.edge_table import PARTITION

    name = path_text(path)
    with failing_as(InputError, f"cannot read the result {name}"):
        store = _store_at(spark, name)
        texts = store.report_texts()
        report = result_format.parse_report(texts, name)
        frames = store.read(
            [EDGES, VERTICES, SKIPPED] if report.skipped_rows else [EDGES, VERTICES]
        )
        if recount and (fault := disagreement(frames, report)):
            raise InputError(f"{name} is not a whole result, since {fault}: partition again")
        if store.report_texts() != texts:
            raise InputError(f"{name} was replaced while it was being opened: open it again")
    # A session may be set to leave the values of partition folders as text.
    edges = frames.edges.withColumn(PARTITION, frames.edges[PARTITION].cast("int"))
    return frames._replace(edges=edges), report


def _store_at(spark: "SparkSession", name: str) -> "Store":
    """Reading needs no renames, so over Connect everything is left to Spark's reader."""
    from clugp_spark.results.catalog_tables import Tables
    from clugp_spark.results.folders import Folder, UnseenFolder

    if is_table(name):
        return Tables(spark, name)
    if java_context(spark) is not None and (place := locate(spark, name)):
        return Folder(spark, name, _present(place, name))
    if not split_uri(name)[0] and Path(name).exists():  # the server has another current folder
        return UnseenFolder(spark, str(local_place(name).path))
    return UnseenFolder(spark, name)


def _present(place: Place, name: str) -> Place:
    if not exists(place):
        raise NoReportError(f"there is no result at {name}: it does not exist")
    return place

"""Checks an output before any work is done, and writes a result to it."""

from collections.abc import Sequence

from pyspark.sql import SparkSession

from clugp_spark.errors import ClugpError, InputError
from clugp_spark.filesystem.access import locate
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import AnyPath, is_table, path_text
from clugp_spark.results.catalog_tables import Tables
from clugp_spark.results.folders import Folder, UnseenFolder
from clugp_spark.results.output import Store
from clugp_spark.results.overlap import refuse_overlap
from clugp_spark.results.report import Report
from clugp_spark.results.result_format import Frames


def check_output(
    spark: SparkSession, output: AnyPath, overwrite: bool, inputs: Sequence[str] = ()
) -> Store:
    """Raise `InputError` unless a result of these inputs may and can be written to `output`."""
    name = path_text(output)
    with failing_as(InputError, f"cannot write to the output {name}"):
        refuse_overlap(spark, name, inputs)
        store = _store_at(spark, name)
        store.check(overwrite)
        store.try_writing()
    return store


def write_result(
    frames: Frames, report: Report, output: AnyPath, overwrite: bool, inputs: Sequence[str] = ()
) -> Report:
    """Give the report as it was stored, with the time that the write took."""
    store = check_output(frames.edges.sparkSession, output, overwrite, inputs)
    with failing_as(ClugpError, f"could not write the result to {store.name}"):
        return store.write(frames, report, overwrite)


def _store_at(spark: SparkSession, name: str) -> Store:
    if is_table(name):
        return Tables(spark, name)
    place = locate(spark, name)
    return UnseenFolder(spark, name) if place is None else Folder(spark, name, place)

"""Checks an output before any work is done, and writes a result to it."""

from collections.abc import Sequence

from pyspark.sql import SparkSession

from clugp_spark.errors import ClugpError, InputError
from clugp_spark.filesystem.access import locate
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import AnyPath, is_table, path_text
from clugp_spark.results.catalog_tables import Tables
from clugp_spark.results.folders import ConnectFolder, Folder
from clugp_spark.results.output import Output
from clugp_spark.results.overlap import refuse_overlap
from clugp_spark.results.report import ReportData
from clugp_spark.results.result_format import Frames


def check_output(
    spark: SparkSession, output: AnyPath, overwrite: bool, inputs: Sequence[str] = ()
) -> Output:
    """Raise `InputError` unless a result of these inputs may and can be written to `output`."""
    name = path_text(output)
    with failing_as(InputError, f"cannot write to the output {name}"):
        refuse_overlap(spark, name, inputs)
        target = _output_at(spark, name)
        target.check(overwrite)
        target.try_writing()
    return target


def write_result(
    frames: Frames, report: ReportData, output: AnyPath, overwrite: bool, inputs: Sequence[str] = ()
) -> ReportData:
    """Give the report as it was stored, with the time that the write took."""
    target = check_output(frames.edges.sparkSession, output, overwrite, inputs)
    with failing_as(ClugpError, f"could not write the result to {target.name}"):
        return target.write(frames, report, overwrite)


def _output_at(spark: SparkSession, name: str) -> Output:
    if is_table(name):
        return Tables(spark, name)
    folder = locate(spark, name)
    return ConnectFolder(spark, name) if folder is None else Folder(spark, name, folder)

"""The paths that an input is read from, which an output must stay apart from."""

import re
from contextlib import suppress
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession

from clugp_spark.filesystem.paths import TABLE_PREFIX, is_table
from clugp_spark.inputs.read_errors import SPARK_ERRORS, Scan

_DATASET_FILE = re.compile(r"(/[^/=]+=[^/]*)*/part-[^/]*$")


def input_paths(spark: SparkSession, source: str) -> list[str]:
    """The source, and the files behind a table or view."""
    if is_table(source):
        with suppress(*SPARK_ERRORS), Scan().explained():
            return [source, *paths_read_by(spark.table(source.removeprefix(TABLE_PREFIX)))]
    return [source]


def paths_read_by(frame: DataFrame) -> list[str]:
    """The files behind a frame, as far as Spark knows them. Parts stand for their whole folder."""
    with suppress(Exception):  # not every source and session can tell
        return sorted({_DATASET_FILE.sub("", unquote(uri)) for uri in frame.inputFiles()})
    return []

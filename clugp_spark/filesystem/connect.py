"""File operations made of Spark's reader and writer, for a session that has no file API.

There is no rename, a folder can be emptied but not removed, and hidden files are not listed.
"""

import posixpath
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from json import dumps
from typing import Any
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from clugp_spark.filesystem.paths import literal, split_uri


def list_files(spark: SparkSession, folder: str, pattern: str = "") -> list[str]:
    """The files below a folder, relative to it. A folder that is a file gives one empty name."""
    root = posixpath.normpath("/" + split_uri(folder)[2].lstrip("/")).rstrip("/") + "/"
    reader = spark.read.format("binaryFile").option("recursiveFileLookup", "true")
    with _if_present():
        found = reader.load(literal(folder) + pattern).inputFiles()
        paths = [split_uri(unquote(uri))[2] + "/" for uri in found]
        return sorted(path.partition(root)[2].removesuffix("/") for path in paths)
    return []


def read_texts(spark: SparkSession, folder: str, pattern: str) -> list[str]:
    with _if_present():
        texts = spark.read.text(f"{literal(folder)}/{pattern}", wholetext=True)
        return [row[0] for row in texts.collect()]
    return []


def write_text(spark: SparkSession, folder: str, text: str) -> None:
    """Replace a folder by one that holds one line."""
    one_row(spark).select(F.lit(text)).write.mode("overwrite").text(folder)


def make_private(spark: SparkSession, folder: str) -> None:
    """Make a new folder on HDFS that only its owner can enter. Its parent must exist."""
    # Only a new client takes the mask from the options of a write.
    uncached = {f"fs.{scheme}.impl.disable.cache": "true" for scheme in ("hdfs", "viewfs")}
    options = {"fs.permissions.umask-mode": "077", **uncached}
    one_row(spark).select(F.lit("")).write.options(**options).text(folder)


def write_json(spark: SparkSession, folder: str, document: Mapping[str, Any]) -> None:
    """Replace a folder by one that holds one JSON file, with the keys in their order."""
    schema: Any = _json_type([document])
    row = one_row(spark).select(F.from_json(F.lit(dumps(document)), schema).alias("document"))
    writer = row.select("document.*").write.mode("overwrite")
    writer.options(ignoreNullFields="false", compression="none").json(folder)


def empty(spark: SparkSession, folder: str) -> None:
    """A partitioned write of no rows deletes everything and makes no data file."""
    nothing = one_row(spark).select("id", F.lit("").alias("text")).limit(0)
    writer = nothing.write.mode("overwrite").option("partitionOverwriteMode", "static")
    writer.partitionBy("id").text(folder)


def one_row(spark: SparkSession) -> DataFrame:
    return spark.range(0, 1, 1, 1)


@contextmanager
def _if_present() -> Iterator[None]:
    try:
        yield
    except AnalysisException as error:
        if "PATH_NOT_FOUND" not in str(error):
            raise


def _json_type(values: list[Any]) -> T.DataType:
    """The Spark type that holds all of these JSON values."""
    values = [value for value in values if value is not None]
    if not values:
        return T.StringType()
    if all(isinstance(value, Mapping) for value in values):
        keys = dict.fromkeys(key for value in values for key in value)
        fields = [T.StructField(key, _json_type([row.get(key) for row in values])) for key in keys]
        return T.StructType(fields) if fields else T.MapType(T.StringType(), T.StringType())
    if all(isinstance(value, list | tuple) for value in values):
        return T.ArrayType(_json_type([item for value in values for item in value]))
    for kinds, spark_type in (
        (bool, T.BooleanType),
        (int, T.LongType),
        (int | float, T.DoubleType),
    ):
        if all(isinstance(value, kinds) for value in values):
            return spark_type()
    return T.StringType()

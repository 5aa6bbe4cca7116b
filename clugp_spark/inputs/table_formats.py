"""Finds the log of a Delta, Hudi, Iceberg or Paimon table, whose files still hold deleted rows."""

import glob
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from pyspark.sql import SparkSession

from clugp_spark.filesystem.paths import literal, may_be_local, split_uri
from clugp_spark.inputs.formats import suffix
from clugp_spark.inputs.listing import Files, is_glob
from clugp_spark.inputs.read_errors import SPARK_ERRORS, Scan

#: By format, what a table's root holds.
_LOGS = {
    "delta": "_delta_log",
    "hudi": ".hoodie",
    "iceberg": "metadata/*.metadata.json",
    "paimon": "schema/schema-0",
}
_DATA_SUFFIXES = ("parquet", "orc", "avro", "")


class LoggedTable(NamedTuple):
    format: str
    root: str


def table_at(spark: SparkSession, source: str, options: Mapping[str, str]) -> LoggedTable | None:
    """The table whose root the source is."""
    if is_glob(source) or (may_be_local(source) and Path(split_uri(source)[2]).is_file()):
        return None
    return next(_tables(spark, source.rstrip("/"), 0, options), None)


def table_around(files: Files) -> LoggedTable | None:
    """A table that some of the files belong to. Its root may lie above or below the source."""
    data = {unquote(uri).rpartition("/")[0] for uri in files.uris if suffix(uri) in _DATA_SUFFIXES}
    folders = {above for folder in data for above in _with_parents(folder)}
    top = files.root.rstrip("/")
    # Below the source, one question covers all the folders at one depth.
    places = {
        (top, folder[len(top) :].count("/")) if folder.startswith(f"{top}/") else (folder, 0)
        for folder in folders
    }
    paths = {split_uri(folder)[2] for folder in folders}
    for folder, depth in sorted(places, key=lambda place: (-len(place[0]), place[1])):
        for table in _tables(files.spark, folder, depth, files.options):
            if split_uri(table.root)[2] in paths:
                return table
    return None


def _with_parents(folder: str) -> Iterator[str]:
    yield folder
    while "/" in split_uri(folder)[2].rstrip("/"):
        folder = folder.rpartition("/")[0]
        if not re.fullmatch(r"\w+:/*", folder):
            yield folder


def _tables(
    spark: SparkSession, folder: str, depth: int, options: Mapping[str, str]
) -> Iterator[LoggedTable]:
    """The tables whose roots are `depth` levels below a folder."""
    path = split_uri(folder)[2]
    is_on_disk = may_be_local(folder) and Path(path).is_dir()
    credentials = {key: value for key, value in options.items() if "." in key}
    for form, log in _LOGS.items():
        below, found = f"{'/*' * depth}/{log}", []
        if is_on_disk:
            found = glob.glob(glob.escape(path) + below)  # noqa: PTH207  # an absolute pattern
        else:
            # Spark refuses a path that is missing, and other engines list it as empty.
            with suppress(*SPARK_ERRORS), Scan().explained():
                listing = spark.read.options(**credentials).text(literal(folder) + below)
                found = list(map(unquote, listing.inputFiles()))
        mark = f"/{log.partition('/')[0]}/"
        for root in sorted({f"{file}/".rpartition(mark)[0] for file in found}):
            yield LoggedTable(form, root)

"""The flags that choose a command's Spark session."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from clugp_spark.cli.session import spark_session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def add_session_flags(parser: argparse.ArgumentParser, work_dir: bool = True) -> None:
    group = parser.add_argument_group("Spark")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--master", metavar="URL", help="default: spark-submit's choice, else local on all cores"
    )
    where.add_argument("--remote", metavar="URL", help="a Spark Connect server")
    if work_dir:
        group.add_argument(
            "--work-dir", metavar="URI", help="where intermediate data goes; removed afterwards"
        )
    group.add_argument(
        "--verbose", action="store_true", default=None, help="show Spark's log and stack traces"
    )


@contextmanager
def session_of(arguments: argparse.Namespace) -> Iterator["SparkSession"]:
    """The session that the flags ask for, with its progress shown."""
    tables = any(str(value).startswith("table:") for value in vars(arguments).values())
    with spark_session(
        arguments.master, arguments.remote, bool(arguments.verbose), tables
    ) as spark:
        from clugp_spark.display.progress_monitor import show_progress

        with show_progress(spark):
            yield spark

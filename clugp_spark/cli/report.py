"""Show the report of a stored result, or write it as a page."""

import argparse
from contextlib import nullcontext

from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.filesystem.paths import may_be_local, path_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="what clugp partition wrote")
    add("--html", metavar="FILE", help="also write one self-contained page with charts")
    add("--json", action="store_true", help="print the report as one JSON document")
    add_session_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from clugp_spark.api.report import stored_report

    far = not may_be_local(path_text(arguments.result)) or arguments.remote or arguments.master
    with session_of(arguments) if far else nullcontext() as spark:
        report = stored_report(arguments.result, spark, arguments.html)
    print(report.to_json() if arguments.json else report)

"""Show the report of a stored result, or write it as a page."""

import argparse
from contextlib import nullcontext
from pathlib import Path

from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.errors import InputError
from clugp_spark.filesystem.access import local_place
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import lies_in, may_be_local, path_text
from clugp_spark.progress import log
from clugp_spark.results.loading import needs_spark, read_report

_PAGES = (".html", ".htm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="what clugp partition wrote")
    add("--html", metavar="FILE", help="also write one self-contained page with charts")
    add("--json", action="store_true", help="print the report as one JSON document")
    add_session_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    page = None if arguments.html is None else _page_file(arguments.html, arguments.result)
    far = needs_spark(arguments.result) or arguments.remote or arguments.master
    with session_of(arguments) if far else nullcontext() as spark:
        report = read_report(arguments.result, spark)
    if page:
        markup = report.to_html()
        with failing_as(InputError, f"cannot write the page {arguments.html}"):
            page.parent.mkdir(parents=True, exist_ok=True)
            page.write_text(markup, encoding="utf-8")
        log.info("wrote %s", arguments.html)
    print(report.to_json() if arguments.json else report)


def _page_file(name: str, result: str) -> Path:
    if not name.strip() or not may_be_local(name):
        raise InputError(f"--html must name a local file, not {name!r}")
    page = local_place(path_text(name))
    if may_be_local(result) and lies_in(page.uri, local_place(path_text(result)).uri):
        raise InputError(
            f"--html {name} lies inside the result, which --overwrite would then refuse to "
            "replace: name a file outside it"
        )
    if page.path.is_file() and page.path.stat().st_size and page.path.suffix.lower() not in _PAGES:
        raise InputError(f"--html {name} exists and is not an .html file: name another")
    return page.path

"""The report as users get it: the stored fields, and ways to show them. It needs no Spark."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from clugp_spark.display.verdict import verdict
from clugp_spark.errors import InputError
from clugp_spark.filesystem.access import local_path
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import lies_in, may_be_local, path_text
from clugp_spark.progress import log
from clugp_spark.results.report import ReportData
from clugp_spark.results.stored_report import read_local_report

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_PAGES = (".html", ".htm")


class Report(ReportData):
    """Exact counts of a result, and how it was made. `print` gives the verdict."""

    @classmethod
    def of(cls, data: ReportData) -> "Report":
        return cls(**{field.name: getattr(data, field.name) for field in fields(data)})

    def to_html(self) -> str:
        """One page that needs no other file, no script and no network."""
        from clugp_spark.display.report_page import report_page  # matplotlib is slow to load

        return report_page(self)

    def __str__(self) -> str:
        return verdict(self)

    def _repr_html_(self) -> str:
        from clugp_spark.display.report_page import report_fragment

        return report_fragment(self)


def stored_report(result: str, spark: "SparkSession | None", html: str | None) -> Report:
    """Read the report of a stored result, and write its page to the local file `html` if given."""
    page = None if html is None else _page_file(html, result)
    if spark is None:
        report = Report.of(read_local_report(result))
    else:
        from clugp_spark.results.loading import read_report  # pyspark is slow to load

        report = Report.of(read_report(result, spark))
    if page:
        markup = report.to_html()
        with failing_as(InputError, f"cannot write the page {html}"):
            page.parent.mkdir(parents=True, exist_ok=True)
            page.write_text(markup, encoding="utf-8")
        log.info("wrote %s", html)
    return report


def _page_file(name: str, result: str) -> Path:
    if not name.strip() or not may_be_local(name):
        raise InputError(f"--html must name a local file, not {name!r}")
    page = local_path(path_text(name))
    if may_be_local(result) and lies_in(page.uri, local_path(path_text(result)).uri):
        raise InputError(
            f"--html {name} lies inside the result, which --overwrite would then refuse to "
            "replace: name a file outside it"
        )
    if page.path.is_file() and page.path.stat().st_size and page.path.suffix.lower() not in _PAGES:
        raise InputError(f"--html {name} exists and is not an .html file: name another")
    return page.path

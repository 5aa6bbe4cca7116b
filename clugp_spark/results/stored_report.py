"""Reads the report of a stored result. Importing this does not import Spark."""

import json
from collections.abc import Sequence

from clugp_spark.errors import InputError
from clugp_spark.filesystem.access import local_path
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.interface import FsPath, exists
from clugp_spark.filesystem.paths import AnyPath, may_be_local, path_text
from clugp_spark.results.report import FORMAT_VERSION, ReportData, report_from_dict
from clugp_spark.results.result_format import REPORT, NoReportError


def read_local_report(path: AnyPath) -> ReportData:
    name = path_text(path)
    if not may_be_local(name):
        raise InputError(f"{name} is not a local folder, so reading it needs a Spark session")
    with failing_as(InputError, f"cannot read the result {name}"):
        return parse_report(report_texts(require_folder(local_path(name), name)), name)


def require_folder(result: FsPath, name: str) -> FsPath:
    if not exists(result):
        raise NoReportError(f"there is no result at {name}: it does not exist")
    return result


def report_texts(result: FsPath) -> list[str]:
    folder = result / REPORT
    names = [name for name in folder.names() if name.endswith(".json") and name[0] not in "._"]
    try:
        return [(folder / name).read() for name in names]
    except FileNotFoundError:  # another run has just withdrawn it
        return []


def parse_report(texts: Sequence[str], where: str) -> ReportData:
    """Make a report of the texts that are stored as one."""
    if not texts:
        raise NoReportError(
            f"{where} has no report, so it is not a whole result. If a run was writing it, "
            "wait for that run or run it again"
        )
    try:
        documents = [json.loads(text) for text in texts]
        version = max(document["format_version"] for document in documents)
        if version <= FORMAT_VERSION:
            (document,) = documents
            return report_from_dict(document)
    except (ValueError, TypeError, KeyError) as error:
        raise NoReportError(
            f"the report of {where} is damaged, or was not written by clugp: partition again"
        ) from error
    raise InputError(
        f"{where} has format version {version}, and this release reads up to version "
        f"{FORMAT_VERSION}: upgrade clugp-spark"
    )


def is_report(texts: Sequence[str], where: str) -> bool:
    """A report of a newer format is an error, since its result may have parts unknown here."""
    try:
        parse_report(texts, where)
    except NoReportError:
        return False
    return True

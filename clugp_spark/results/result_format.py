"""The parts of a stored result, and the rule for what may be replaced."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from clugp_spark.errors import InputError
from clugp_spark.filesystem.clients import Place
from clugp_spark.results.report import FORMAT_VERSION, Report, report_from_dict

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

EDGES, VERTICES, SKIPPED, REPORT = PARTS = ("edges", "vertices", "skipped", "report")

_DATA_FILE = re.compile(
    r"(edges/partition_id=\d+|vertices|skipped)/part-[^/]*\.parquet|report/part-[^/]*\.json"
)
# What Spark's committers, this package and file browsers leave beside the data.
_SIDE_FILE = re.compile(
    r"(.*/)?(_SUCCESS|_clugp|_(common_)?metadata|_(started|committed)_[^/]*|\.[^/]*\.crc"
    r"|\.DS_Store|Thumbs\.db|[^/]*_\$folder\$|(_temporary|__magic[^/]*|\.spark-staging[^/]*)/.*)"
)


class Frames(NamedTuple):
    edges: "DataFrame"
    vertices: "DataFrame"
    skipped: "DataFrame | None" = None


class NoReportError(InputError):
    """There is no report of ours, as opposed to one that this release cannot read."""


def is_side_file(path: str) -> bool:
    return _SIDE_FILE.fullmatch(path) is not None


def strangers(files: Iterable[str]) -> list[str]:
    """The files, given relative to the output, that no result has."""
    return [file for file in files if not (_DATA_FILE.fullmatch(file) or is_side_file(file))]


def report_texts(result: Place) -> list[str]:
    folder = result / REPORT
    names = [name for name in folder.names() if name.endswith(".json") and name[0] not in "._"]
    try:
        return [(folder / name).read() for name in names]
    except FileNotFoundError:  # another run has just withdrawn it
        return []


def parse_report(texts: Sequence[str], where: str) -> Report:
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


def refuse_strangers(output: str, names: Sequence[str]) -> None:
    if names:
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")
        raise InputError(
            f"the output {output} exists and holds something that this command did not write "
            f"({listed}), which --overwrite never replaces: choose another output"
        )


def refuse_existing(output: str, overwrite: bool) -> None:
    if not overwrite:
        raise InputError(
            f"the output {output} exists already: choose another, or give --overwrite "
            "(overwrite=True in Python) to replace it"
        )


def refuse_file(output: str) -> None:
    raise InputError(f"the output {output} exists and is a file: name a folder")

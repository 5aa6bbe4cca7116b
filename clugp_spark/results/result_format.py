"""The parts of a stored result, and the rule for what may be replaced."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from clugp_spark.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

EDGES, VERTICES, SKIPPED, REPORT = PARTS = ("edges", "vertices", "skipped", "report")

_DATA_FILE = re.compile(
    r"(edges/partition_id=\d+|vertices|skipped)/part-[^/]*\.parquet|report/part-[^/]*\.json"
)
# What Spark's committers, this package and file browsers leave beside the data.
_BOOKKEEPING = re.compile(
    r"(.*/)?(_SUCCESS|_clugp|_(common_)?metadata|_(started|committed)_[^/]*|\.[^/]*\.crc"
    r"|\.DS_Store|Thumbs\.db|[^/]*_\$folder\$|(_temporary|__magic[^/]*|\.spark-staging[^/]*)/.*)"
)


class Frames(NamedTuple):
    edges: "DataFrame"
    vertices: "DataFrame"
    skipped: "DataFrame | None" = None


class NoReportError(InputError):
    """There is no report of ours, as opposed to one that this release cannot read."""


def is_bookkeeping(path: str) -> bool:
    return _BOOKKEEPING.fullmatch(path) is not None


def foreign_files(files: Iterable[str]) -> list[str]:
    """The files, given relative to the output, that no result has."""
    return [file for file in files if not (_DATA_FILE.fullmatch(file) or is_bookkeeping(file))]


def refuse_foreign(output: str, names: Sequence[str]) -> None:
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

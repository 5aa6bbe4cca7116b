"""Tells comment lines from edges whose first id starts with `#` or `%`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from clugp_spark.errors import InputError
from clugp_spark.inputs.text.cells import Row, fits, is_number, is_numeric
from clugp_spark.inputs.text.dialect import BLANKS

MARKERS = ("#", "%", "//")

_REMARK = re.compile(r"\s*(?:(?:#+|%+|//+)(?: |$)|%+MatrixMarket)")
_PERCENT_ENCODED = re.compile(r"%[0-9A-Fa-f]{2}")


@dataclass(frozen=True)
class Comments:
    #: What was given with --comment, or else what the comments at the top start with.
    marker: str = ""
    given: bool = False
    #: Whether the first column holds numbers.
    numeric: bool = False

    @property
    def suspects(self) -> tuple[str, ...]:
        """What a line must start with to be a comment."""
        return tuple(filter(None, [self.marker])) if self.given else MARKERS

    def judge(self, line: str, is_edge_shaped: bool) -> bool | None:
        """Whether a line among the edges is a comment. None where it could be either."""
        line = line.lstrip(BLANKS)
        if self.given or not line.startswith(MARKERS):
            return line.startswith(self.suspects)
        known = bool(self.marker) and line.startswith(self.marker)
        if not is_edge_shaped:
            return is_remark(line) or self.numeric or (known and " " in line)
        if is_remark(line):
            return True if known or self.numeric else None
        return None if known and self.numeric else False


def is_remark(line: str) -> bool:
    """A marker that stands alone, as in `# Nodes: 7115`."""
    return bool(_REMARK.match(line))


def marker_of(line: str) -> str:
    return next((marker for marker in MARKERS if line.lstrip(BLANKS).startswith(marker)), "")


def opens_with_comment(file: str, line: str, row: Row, plain: Sequence[Row], width: int) -> bool:
    """Whether a marked line above all others is a comment. `plain` are the rows from the first
    unmarked one on."""
    marker = marker_of(line)
    if is_remark(line) or not fits(row, width):
        return True
    if is_numeric(plain, 0):
        if not any(map(is_number, row[1:2])):
            return True
    elif (
        not plain
        or _PERCENT_ENCODED.match(line)
        or row[1].startswith(marker)
        or any(cell.startswith(marker) for other in plain for cell in other[:2])
    ):
        return False
    raise InputError(
        f"in {file}, the line {line[:80]!r} could be a comment or an edge: "
        f"say which with --comment '{marker}' or --comment none"
    )

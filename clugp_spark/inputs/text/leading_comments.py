"""The first lines of a file, and the comments that they open with."""

from collections.abc import Sequence
from typing import NamedTuple

from clugp_spark.inputs.text.cells import (
    Row,
    usual_width,
)
from clugp_spark.inputs.text.comments import (
    Comments,
    is_remark,
    marker_of,
    opens_with_comment,
)
from clugp_spark.inputs.text.dialect import Dialect, Record
from clugp_spark.inputs.text.headers import names_the_ends
from clugp_spark.options.reading import WHITESPACE, ReadOptions


class FirstLines(NamedTuple):
    file: str
    lines: Sequence[str]
    suffix: str
    dialect: Dialect
    options: ReadOptions


def commented_names(line: str, dialect: Dialect, width: int) -> tuple[str, ...]:
    """The names in a comment such as `# FromNodeId ToNodeId`."""
    for way in (dialect, Dialect(WHITESPACE)):
        row = way.split(line.strip().lstrip("#%/ "))
        if isinstance(row, list) and len(row) == width and names_the_ends(row, [], ReadOptions()):
            return tuple(row)
    return ()


def leading_comments(head: FirstLines) -> tuple[int, Comments]:
    """How many lines at the top are comments or blank."""
    lines, given = head.lines, head.options.comment
    if given is not None:
        rule = Comments(given, given=True)
        rows = (at for at, line in enumerate(lines) if line.strip() and not rule.judge(line, True))
        return next(rows, len(lines)), rule
    marked = next((at for at, s in enumerate(lines) if s.strip() and not marker_of(s)), len(lines))
    plain: list[Row] = [record.cells for record in records_from(head, marked, Comments())]
    own = [_cells(head, line) for line in lines[:marked] if not is_remark(line)]
    width, marker = usual_width(plain) or usual_width(own), ""
    for at, line in enumerate(lines[:marked]):
        if not line.strip():
            continue
        is_comment = is_remark(line) or (
            marker in ("", marker_of(line))
            and (
                commented_names(line, head.dialect, width)
                or opens_with_comment(head.file, line, _cells(head, line), plain, width)
            )
        )
        if not is_comment:
            return at, Comments(marker)
        marker = marker or marker_of(line)
    return marked, Comments(marker)


def _cells(head: FirstLines, line: str) -> Row:
    return head.dialect.record([line], 0).cells


def records_from(head: FirstLines, start: int, comments: Comments) -> list[Record]:
    """From a line on, without empty rows and evident comments."""
    is_comment = (lambda line: comments.judge(line, True)) if comments.given else is_remark
    lines = ["" if at < start or is_comment(line) else line for at, line in enumerate(head.lines)]
    return [record for record in head.dialect.records(lines) if any(record.cells)]

"""Finds where the edges begin in each file of an input, and which header it has."""

from collections.abc import Sequence
from typing import NamedTuple

from clugp_spark.inputs.end_names import is_telling, usual_ends
from clugp_spark.inputs.text.cells import Row, filled, fits, is_integer, is_number
from clugp_spark.inputs.text.dialect import Record
from clugp_spark.inputs.text.edge_list import EdgeList
from clugp_spark.inputs.text.headers import names_the_ends
from clugp_spark.inputs.text.leading_comments import commented_names
from clugp_spark.inputs.text.separators import SEPARATOR_LINE
from clugp_spark.options.reading import ReadOptions


class FileStart(NamedTuple):
    #: The lines above the first edge.
    lines: int = 0
    header: tuple[str, ...] = ()
    #: The entries that a Matrix Market file says it has.
    entries: int = 0
    #: How the file differs from the one that was inspected.
    conflict: str = ""


def find_start(lines: Sequence[str], layout: EdgeList) -> FileStart:
    top = layout.top
    start, remark = _pass_preamble(lines, layout)
    records = _first_records(lines, start, layout)
    if not records:
        return FileStart(start)
    first = records[0]
    if top.sized:
        if len(first.cells) != 3 or not all(map(is_integer, first.cells)):
            return FileStart(start, conflict="it has no Matrix Market size line")
        return FileStart(first.stop, entries=int(first.cells[2]))
    for record in records[: top.titles + 1] if top.header else ():
        if sorted(_names(record.cells)) == sorted(_names(top.header)):
            return FileStart(record.stop, tuple(record.cells))
    if _is_other_header(first.cells, [record.cells for record in records[1:]], layout):
        if top.header or usual_ends(first.cells) == [layout.ends]:
            return FileStart(first.stop, tuple(first.cells))
        return FileStart(first.stop, conflict=f"its header is {first.cells}")
    names = commented_names(remark, layout.dialect, top.width) if not layout.headless else ()
    if names and usual_ends(names) != [layout.ends] and names != top.names:
        return FileStart(start, conflict=f"its columns are {list(names)}")
    return FileStart(start)


def folded(header: Row) -> list[str]:
    """What must be equal in two headers that lay out their files alike."""
    names = [name.casefold() for name in header]
    while names and not names[-1]:
        names.pop()
    return names


def _pass_preamble(lines: Sequence[str], layout: EdgeList) -> tuple[int, str]:
    """The first line that is neither blank, a comment nor a known title, and the one above it."""
    remark = ""
    for at in range(layout.skip_lines, len(lines)):
        line = lines[at]
        cells = layout.dialect.record([line], 0).cells
        if not any(cells) or (at == layout.skip_lines and SEPARATOR_LINE.fullmatch(line)):
            continue
        is_comment = layout.comments.judge(line, fits(cells, layout.top.width))
        if line not in layout.top.lines and not is_comment:
            return at, remark
        remark = line
    return len(lines), remark


def _first_records(lines: Sequence[str], start: int, layout: EdgeList) -> list[Record]:
    records: list[Record] = []
    while start < len(lines) and len(records) < layout.top.titles + 50:
        record = layout.dialect.record(lines, start)
        if any(record.cells) and not layout.comments.judge(lines[start], True):
            records.append(record)
        start = record.stop
    return records


def _is_other_header(row: Row, below: Sequence[Row], layout: EdgeList) -> bool:
    is_named = names_the_ends(row, below, ReadOptions())
    if not layout.top.header:
        is_evident = (
            layout.numeric or all(is_telling(row[end]) for end in usual_ends(row)[0])
            if is_named
            else False
        )
        return is_evident and not layout.headless
    shares_a_name = not all(map(is_number, set(_names(row)) & set(_names(layout.top.header))))
    return is_named or shares_a_name or (layout.numeric and not any(map(is_number, row)))


def _names(row: Row) -> list[str]:
    return [cell.casefold() for cell in filled(row)]

"""Finds where the edges begin in each file of an input, and that the file is like the others."""

from collections.abc import Sequence
from typing import NamedTuple

from clugp_spark.inputs.columns import usual_ends
from clugp_spark.inputs.text.cells import Row, filled, fits, is_integer, is_number
from clugp_spark.inputs.text.dialect import Record
from clugp_spark.inputs.text.first_lines import commented_names
from clugp_spark.inputs.text.headers import names_the_ends
from clugp_spark.inputs.text.separators import SEPARATOR_LINE
from clugp_spark.inputs.text.text_format import Layout
from clugp_spark.options.reading import ReadOptions


class Opening(NamedTuple):
    #: The lines above the first edge.
    lines: int = 0
    #: Where the file has each of the layout's columns, if in another order.
    order: tuple[int, ...] = ()
    #: The entries that a Matrix Market file says it has.
    entries: int | None = None
    #: How the file differs from the one that was inspected.
    conflict: str | None = None


def find_opening(lines: Sequence[str], layout: Layout) -> Opening:
    top = layout.top
    start, remark = _pass_preamble(lines, layout)
    records = _first_records(lines, start, layout)
    if not records:
        return Opening(start)
    first = records[0]
    if top.sized:
        if len(first.cells) != 3 or not all(map(is_integer, first.cells)):
            return Opening(start, conflict="it has no Matrix Market size line")
        return Opening(first.stop, entries=int(first.cells[2]))
    for record in records[: top.titles + 1] if top.header else ():
        if sorted(_folded(record.cells)) == sorted(_folded(top.header)):
            return Opening(record.stop, _order(record.cells, top.header))
    if _is_other_header(first.cells, [record.cells for record in records[1:]], layout):
        if not top.header and usual_ends(first.cells) == [layout.ends]:
            return Opening(first.stop)
        return Opening(first.stop, conflict=f"its header is {first.cells}")
    names = commented_names(remark, layout.dialect, top.width) if not layout.headless else ()
    if names and usual_ends(names) != [layout.ends] and names != top.names:
        return Opening(start, conflict=f"its columns are {list(names)}")
    return Opening(start)


def _pass_preamble(lines: Sequence[str], layout: Layout) -> tuple[int, str]:
    """The first line that is neither blank, a comment nor a known title, and the one above it."""
    remark = ""
    for at in range(layout.skip_lines, len(lines)):
        line = lines[at]
        cells = layout.dialect.record([line], 0).cells
        if not any(cells) or (at == layout.skip_lines and SEPARATOR_LINE.fullmatch(line)):
            continue
        is_comment = layout.comments.judge(line, fits(cells, layout.top.width))
        if line not in layout.top.preamble and not is_comment:
            return at, remark
        remark = line
    return len(lines), remark


def _first_records(lines: Sequence[str], start: int, layout: Layout) -> list[Record]:
    records: list[Record] = []
    while start < len(lines) and len(records) < layout.top.titles + 50:
        record = layout.dialect.record(lines, start)
        if any(record.cells) and not layout.comments.judge(lines[start], True):
            records.append(record)
        start = record.stop
    return records


def _is_other_header(row: Row, below: Sequence[Row], layout: Layout) -> bool:
    is_named = names_the_ends(row, below, ReadOptions())
    if not layout.top.header:
        return is_named and layout.numeric and not layout.headless
    shares_a_name = not all(map(is_number, set(_folded(row)) & set(_folded(layout.top.header))))
    return is_named or shares_a_name or (layout.numeric and not any(map(is_number, row)))


def _order(names: Row, header: Row) -> tuple[int, ...]:
    if _folded(names) == _folded(header):
        return ()
    found = [name.casefold() for name in names]
    return tuple(found.index(name.casefold()) for name in header if name.casefold() in found)


def _folded(row: Row) -> list[str]:
    return [cell.casefold() for cell in filled(row)]

"""Works out the layout of a text edge list from the lines at its top."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from clugp_spark.errors import InputError
from clugp_spark.inputs.columns import Ends, choose_ends, is_telling, usual_ends
from clugp_spark.inputs.text.cells import Row, is_integer, is_number, is_numeric, values
from clugp_spark.inputs.text.comments import Comments, is_remark, marker_of
from clugp_spark.inputs.text.dialect import Dialect
from clugp_spark.inputs.text.first_lines import Head
from clugp_spark.inputs.text.preamble import Top, find_top
from clugp_spark.inputs.text.separators import SEPARATOR_LINE, choose_dialect
from clugp_spark.options.reading import ReadOptions
from clugp_spark.progress import log


@dataclass(frozen=True)
class Layout:
    """What a task needs to parse any part of any file of the input."""

    dialect: Dialect
    comments: Comments
    names: tuple[str, ...]
    ends: Ends
    top: Top
    skip_lines: int
    #: Whether the sources are numbers, so far as the head shows.
    numeric: bool
    #: Whether --no-header was given.
    headless: bool


def detect_layout(file: str, lines: Sequence[str], suffix: str, options: ReadOptions) -> Layout:
    skip_lines = options.skip_lines or 0
    lines = list(lines[skip_lines:])
    declared = SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    if declared:
        lines[0] = ""
    separator = options.separator or (declared[1] if declared else None)
    dialect = choose_dialect(file, _sample(file, lines, options), suffix, separator, options)
    top, comments, rows = find_top(Head(file, lines, suffix, dialect, options))
    names, ends = _columns(file, top, rows, options)
    _warn_of_floats(file, rows, ends)
    numeric = is_numeric(rows, ends[0])
    return Layout(dialect, comments, names, ends, top, skip_lines, numeric, options.header is False)


def _sample(file: str, lines: Sequence[str], options: ReadOptions) -> list[str]:
    """The lines that are most likely to be rows."""
    lines = [line for line in lines if line.strip()]
    if options.comment is None:
        plain = [line for line in lines if not marker_of(line)]
        lines = plain if len(plain) > 1 else [line for line in lines if not is_remark(line)]
    elif options.comment:
        lines = [line for line in lines if not line.lstrip().startswith(options.comment)]
    if not lines:
        raise InputError(f"there are no edges at the top of {file}, only comments or empty lines")
    return lines


def _columns(
    file: str, top: Top, rows: Sequence[Row], options: ReadOptions
) -> tuple[tuple[str, ...], Ends]:
    used = [at for at in range(top.width) if values(rows, at) or any(top.names[at : at + 1])]
    if top.width < 2:
        raise InputError(f"the rows of {file} have one column only: give another --separator")
    if top.names:
        return top.names, _named_ends(top.names, used, options)
    first, second = used[:2] if len(used) > 1 else (0, 1)
    names = _default_names(top.width, (first, second))
    if options.src or options.dst:
        ends = choose_ends(names, options.src, options.dst)
        return _default_names(top.width, ends), ends
    if len(used) > 2 and _are_doubtful_ends(rows, *used[:3]):
        raise InputError(
            f"{file} has no header, and its first two columns do not look like the ends of an "
            "edge: give the positions of the ends with --src and --dst, counting from 1"
        )
    return names, (first, second)


def _named_ends(names: Sequence[str], used: Sequence[int], options: ReadOptions) -> Ends:
    """Two columns that say nothing else are the source and the target, in this order."""
    named = [at for at in used if names[at]]
    unsaid = not (options.src or options.dst or usual_ends(names) or any(map(is_telling, names)))
    if unsaid and len(named) == 2 and set(used) - {0} <= set(named):
        return named[0], named[1]
    return choose_ends(names, options.src, options.dst)


def _default_names(width: int, ends: Ends) -> tuple[str, ...]:
    name_of = {ends[0]: "src", ends[1]: "dst"}
    return tuple(name_of.get(at, f"column_{at + 1}") for at in range(width))


def _warn_of_floats(file: str, rows: Sequence[Row], ends: Ends) -> None:
    """pandas writes 7.0 in a column that has a gap, and Excel rounds long ids to 1.2E+15."""
    ids = (cell for end in ends for cell in values(rows, end))
    if spoilt := next(filter(re.compile(r"\d+\.0|\d\.\d+E\+\d+").fullmatch, ids), None):
        log.warning(
            "%s has ids such as %s, which are compared as text, not as numbers", file, spoilt
        )


def _are_doubtful_ends(rows: Sequence[Row], first: int, second: int, third: int) -> bool:
    """A weight before the ends, or a label before or between them, as in `Ann knows Bob`."""
    if _is_measure(rows, first) != _is_measure(rows, second):
        return True
    for label, other in ((first, second), (second, first)):
        labels, ids = set(values(rows, label)), set(values(rows, other))
        is_apart = not labels & ids and not is_numeric(rows, label)
        if is_apart and ids & set(values(rows, third)) and not _is_measure(rows, third):
            return True
    return False


def _is_measure(rows: Sequence[Row], column: int) -> bool:
    cells = values(rows, column)
    numbers = all(is_number(cell) and cell.count(".") < 2 for cell in cells)
    return numbers and 2 * sum(map(is_integer, cells)) < len(cells)

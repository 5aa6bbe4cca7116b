"""How the columns of a text edge list are written, as the lines at its top show."""

from collections.abc import Sequence
from dataclasses import dataclass

from clugp_spark.errors import InputError
from clugp_spark.inputs.columns import choose_ends
from clugp_spark.inputs.end_names import Ends, usual_ends
from clugp_spark.inputs.text.cells import Row, is_integer, is_number, is_numeric, values
from clugp_spark.inputs.text.comments import Comments, is_remark, marker_of
from clugp_spark.inputs.text.dialect import Dialect
from clugp_spark.inputs.text.evidence import refuse_other_tables
from clugp_spark.inputs.text.leading_comments import FirstLines
from clugp_spark.inputs.text.neighbour_lists import are_lists, list_gap, refuse_weighted
from clugp_spark.inputs.text.preamble import Preamble, find_preamble
from clugp_spark.inputs.text.separators import SEPARATOR_LINE, choose_dialect
from clugp_spark.options.reading import EDGE_LIST, ReadOptions


@dataclass(frozen=True)
class EdgeList:
    dialect: Dialect
    comments: Comments
    names: tuple[str, ...]
    ends: Ends
    top: Preamble
    skip_lines: int
    #: Whether the sources are numbers, so far as the head shows.
    numeric: bool
    #: Whether --no-header was given.
    headless: bool
    #: If a target is a list of neighbours, a pattern for what stands between them.
    list_gap: str | None


def detect_edge_list(
    file: str, lines: Sequence[str], suffix: str, options: ReadOptions
) -> tuple[EdgeList, list[Row]]:
    """Also gives the first rows."""
    skip_lines = options.skip_lines or 0
    lines = list(lines[skip_lines:])
    declared = SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    if declared:
        lines[0] = ""
    separator = options.separator or (declared[1] if declared else None)
    dialect = choose_dialect(file, _sample(file, lines, options), suffix, separator, options)
    top, comments, rows = find_preamble(FirstLines(file, lines, suffix, dialect, options))
    is_said = options.src or options.dst or options.format == EDGE_LIST
    if not (is_said or top.sized or usual_ends(top.names)):
        refuse_other_tables(file, top.header, rows)
    names, ends = _columns(file, top, rows, options)
    numeric, gap = is_numeric(rows, ends[0]), _list_gap(file, rows, ends, options)
    headless = options.header is False
    return EdgeList(dialect, comments, names, ends, top, skip_lines, numeric, headless, gap), rows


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
    file: str, top: Preamble, rows: Sequence[Row], options: ReadOptions
) -> tuple[tuple[str, ...], Ends]:
    if top.width < 2:
        raise InputError(f"the rows of {file} have one column only: give another --separator")
    if top.names:
        return top.names, _chosen_ends(file, top.names, options)
    used = [at for at in range(top.width) if values(rows, at)]
    first, second = used[:2] if len(used) > 1 else (0, 1)
    names = _default_names(top.width, (first, second))
    if options.src or options.dst:
        ends = _chosen_ends(file, names, options)
        return _default_names(top.width, ends), ends
    if len(used) > 2 and _are_doubtful_ends(rows, *used[:3]):
        raise InputError(
            f"{file} has no header, and its first two columns do not look like the ends of an "
            "edge: give the positions of the ends with --src and --dst, counting from 1"
        )
    return names, (first, second)


def _chosen_ends(file: str, names: Sequence[str], options: ReadOptions) -> Ends:
    try:
        return choose_ends(names, options.src, options.dst)
    except InputError as error:
        advice = "If this file holds no edges, choose the others with a glob"
        raise InputError(f"in {file}, {error}. {advice}") from None


def _list_gap(file: str, rows: Sequence[Row], ends: Ends, options: ReadOptions) -> str | None:
    whole = [row for row in rows if len(row) > max(ends) and row[ends[0]]]
    sources, cells = ([row[end] for row in whole] for end in ends)
    verdict = options.format == "adjacency" or (
        options.format != EDGE_LIST and are_lists(sources, cells)
    )
    if verdict is None:
        longest = max(cells, key=len)[:60]
        raise InputError(
            f"in {file}, a target such as {longest!r} could be one id or a list of neighbours: "
            "say which with --format edgelist or --format adjacency"
        )
    if not verdict:
        if (
            options.format != EDGE_LIST
            and sources[:1]
            and sources[0][0] == "["
            and are_lists(cells, sources)
        ):
            raise InputError(
                f"in {file}, the sources are lists, such as {sources[0][:60]!r}: name their column "
                "with --dst, which reverses the edges, or give --format edgelist if they are ids"
            )
        return None
    gap = list_gap(sources, cells)
    refuse_weighted(file, sources, cells, gap)
    return gap


def _default_names(width: int, ends: Ends) -> tuple[str, ...]:
    name_of = {ends[0]: "src", ends[1]: "dst"}
    return tuple(name_of.get(at, f"column_{at + 1}") for at in range(width))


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

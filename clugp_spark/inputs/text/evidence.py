"""Weighs the evidence that rows of cells are something other than a list of edges.

Nearly any file of numbers can be read as edges. Each test here knows one kind of file for which
that gives another graph, and names the flag or step that reads it rightly.
"""

import re
from collections.abc import Sequence

from clugp_spark.errors import InputError
from clugp_spark.inputs.text.cells import Row, filled, is_integer, is_number
from clugp_spark.inputs.text.file_survey import FileSurvey, Survey

_AS_EDGES = "If it is a list of edges after all, give --format edgelist"
_CONVERT = "save the graph with one edge in each row"
#: By format, a line that only it has, and the one above its edges.
_SECTIONS = {
    "Pajek": (r"\*(?:vertices|network|arcs|edges)\b", r"\*(?:arcs|edges)\s*$"),
    "GDF": (r"(?:node|edge)def>", None),
    "UCINET DL": (r"dl[ ,]+n\w? ?=", None),
    "LEDA": (r"LEDA\.GRAPH", None),
    "Ligra": (r"(?:Weighted)?AdjacencyGraph$", None),
    "gSpan": (r"t (?:# )?\d+.*\nv \d", None),
    "Trivial Graph": (r"\d.*\n#\n\d", r"#$"),
}


def refuse_sections(file: str, lines: Sequence[str], skipped: int) -> None:
    """Formats that list vertices, and then edges."""
    text = "\n".join(line.strip() for line in lines[skipped:])
    for name, (mark, above_edges) in _SECTIONS.items():
        is_plausible = name != "Trivial Graph" or ".tgf" in file
        if is_plausible and re.search(f"^(?:{mark})", text, re.IGNORECASE | re.MULTILINE):
            starts = [
                at + 1
                for at, line in enumerate(lines[:-1])
                if above_edges and re.match(above_edges, line.strip(), re.IGNORECASE)
                if not lines[at + 1].startswith("*")
            ]
            step = f", or pass over its vertices with --skip-lines {starts[0]}" if starts else ""
            raise InputError(
                f"{file} is in the {name} format, and no edge list: {_CONVERT}"
                f"{step * (len(starts) == 1 and starts[0] <= 1000)}"
            )


def refuse_other_tables(file: str, header: Row, rows: Sequence[Row]) -> None:
    """For rows whose ends nothing names."""
    if not rows:
        return
    labels = [row[0] for row in rows]
    is_labelled = len(rows) > 2 and list(header[-len(rows) :]) == labels
    is_labelled |= len(rows) > 3 and list(rows[0][1:]) == labels[1:] and not rows[0][0]
    is_numbered = list(rows[0]) == list(map(str, range(len(rows[0]))))  # pandas' default header
    if is_labelled or is_matrix(rows) or (is_numbered and len(rows) > 3 and is_matrix(rows[1:])):
        kind, remedy = "an adjacency matrix", _CONVERT
    elif _is_transposed(rows) and all(map(is_integer, filled(header))):
        kind, remedy = (
            "a matrix with an edge in each column",
            "transpose it, so that each row is one edge",
        )
    elif all(map(is_integer, rows[0])) and any(row[1:] == ["{}"] for row in rows[1:3]):
        kind, remedy = "NetworkX's adjacency list on several lines", _CONVERT
    elif _is_adjacency(rows):
        kind, remedy = "an adjacency list", "give --format adjacency"
    else:
        return
    raise InputError(f"{file} looks like {kind}: {remedy}. {_AS_EDGES}")


def first_row_line(lines: Sequence[str]) -> int:
    """The number, from 1, of the first line that starts with a digit."""
    return next((at for at, line in enumerate(lines, 1) if re.match(r'[\s"]*\d', line)), 1)


def refuse_count_line(file: str, rows: Sequence[Row], others: int, line: int) -> None:
    """A first row that counts the vertices and the `others`, which are the rest of the file."""
    first, below = filled(rows[0]), rows[1:]
    if others < 2 or not 2 <= len(first) <= 4 or not all(map(is_integer, first)):
        return
    counts = list(map(int, first))
    ids = {id_ for row in below for id_ in row[:2]}
    largest = max(map(int, ids)) if all(map(is_integer, ids)) else len(ids)
    vertices = counts[0] >= len(ids)
    if len(counts) == 3 and counts[2] == others and min(counts[:2]) > 1:
        is_count = max(counts[:2]) >= largest
    else:
        is_count = vertices and counts[1] == others
    if others > 3 and len(counts) == 2:  # an edge in both directions, or the edges first
        is_count |= counts[0] in (len(ids), largest, largest + 1) and 2 * counts[1] == others
        is_count |= counts[0] == others and counts[1] in (len(ids), largest, largest + 1)
    listed = sum(len(filled(row)) for row in below)
    fits_lists = others >= largest and (len(below) < others or listed in (counts[1], 2 * counts[1]))
    is_metis = counts[0] == others and (fits_lists or listed > len(first) * len(below))
    if is_count or is_metis:
        readings = ["--format metis if line i lists the neighbours of vertex i"] * is_metis
        readings += [f"--skip-lines {line} to pass over it"] * is_count
        raise InputError(
            f"the first row of {file}, {' '.join(first)!r}, seems to count the vertices and edges "
            f"below it. Give {', '.join(readings)}, or --skip-lines 0 if it is an edge"
        )


def refuse_mostly_bad(file: str, found: FileSurvey, is_filtered: bool) -> None:
    """A fifth of the rows misshapen, or half of them bad, is more than damage explains."""
    is_misshapen = found.misshapen > 1 + found.rows / 5
    if is_misshapen or (found.bad > 2 + found.rows / 2 and not is_filtered):
        raise InputError(
            f"{found.bad:,} of the {found.rows:,} rows of {file} are bad, such as {found.example}. "
            "So the layout is wrong, not the rows. Name it: --format adjacency or --format metis "
            "for lists of neighbours, or --format edgelist with the right --separator, --src, "
            "--dst and --skip-lines"
        )


def refuse_unlike_ids(survey: Survey) -> None:
    """Vertices and their names, in one file, beside edges between numbers in another."""
    numbered, named = [], []
    for file, found in sorted(survey.files.items()):
        sources, targets = found.ids
        if sources.is_numeric and targets.is_numeric:
            numbered.append(file)
        elif sources.is_numeric and set(targets.counts) == {"word"} and not found.header:
            named.append(file)
    if numbered and named:
        raise InputError(
            f"{named[0]} has words where {numbered[0]} has numbers, so it seems to hold vertices "
            "and not edges: choose the edges with a glob, or give --id-type string"
        )


def refuse_several_graphs(survey: Survey, form: str) -> None:
    if len(survey.files) > 1:
        first, second, *_ = sorted(survey.files)
        raise InputError(
            f"each {form} file is a graph with its own ids: give one, not both {first} and {second}"
        )


def is_matrix(rows: Sequence[Row]) -> bool:
    width = len(rows[0])
    if width < 3 or any(len(row) != width for row in rows):
        return False
    if not all(is_number(cell) for row in rows[:50] for cell in row):
        return False
    are_bits = all(re.fullmatch(r"[01](?:\.0*(?:e\+00)?)?", c) for row in rows[:50] for c in row)
    if len(rows) != width:
        return width > len(rows) > 50 or (are_bits and len(rows) > 2 and width > 3)
    is_hollow = not any(re.search("[1-9]", row[at]) for at, row in enumerate(rows))
    is_symmetric = width > 3 and [tuple(row) for row in rows] == list(zip(*rows, strict=True))
    return width > 5 or are_bits or is_hollow or is_symmetric


def _is_transposed(rows: Sequence[Row]) -> bool:
    """Two long rows, perhaps with a third of weights, whose cells could all be ids."""
    width = len(rows[0])
    if not 2 <= len(rows) <= 3 or width < 3 or any(len(row) != width for row in rows):
        return False
    if width == 3:
        return len(rows) == 2 and set(rows[0]) == set(rows[1]) and all(map(is_integer, rows[0]))
    cells = [cell for row in rows[:2] for cell in row[1:]]
    if not all(re.fullmatch(r"\d+|\d\.\d+e\+\d\d|\d+\.0", cell) for cell in cells):
        return width > 5 and len(set(rows[0]) & set(rows[1])) > 2 and len(set(cells)) <= width + 1
    return width > 5 or (len(rows) == 2 and max(map(float, cells)) <= 2 * width)


def _is_adjacency(rows: Sequence[Row]) -> bool:
    """Each source comes once, and the further cells are other vertices too."""
    rows = [cells for row in rows if (cells := filled(row))]
    sources = {row[0] for row in rows}
    further = [cell for row in rows for cell in row[2:]]
    if len(further) < 3 or not 4 <= len(rows) == len(sources):
        return False
    if any(len(set(row)) < len(row) for row in rows):
        return False
    thirds = [row[2] for row in rows if len(row) > 2]
    if 2 * len(set(thirds)) < len(thirds) - 1:  # a weight or a label
        return False
    if {cell for row in rows for cell in row} <= sources:
        return True
    # Of a long file, only the first vertices have been seen.
    known = sum(cell in sources for cell in further) / len(further)
    is_wide = len(further) >= 3 * len(rows) and 2 * len(set(further)) > len(rows)
    return len(rows) > 1000 and all(map(is_integer, further)) and (is_wide or known > 0.9)

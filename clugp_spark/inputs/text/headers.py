"""Tells a row of column names from an edge."""

import re
from collections.abc import Sequence

from clugp_spark.inputs.end_names import is_telling, is_usual_pair, usual_ends
from clugp_spark.inputs.text.cells import (
    Row,
    filled,
    is_integer,
    is_number,
    is_numeric,
    values,
)
from clugp_spark.options.reading import ReadOptions

_NAME = re.compile(r"[~:#]?[^\W\d][\w .:()\[\]-]{0,63}")


def names_the_ends(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    """Whether the row has the names that were asked for, or usual ones."""
    asked = {name.casefold() for name in (options.src, options.dst) if name and not name.isdigit()}
    if asked and asked <= {cell.casefold() for cell in row}:
        return True
    if len(row) < 2 or all(map(is_number, filled(row))):
        return False
    for src, dst in usual_ends(row):
        ends = (row[src], row[dst])
        others = [other for other in below if other != row]
        ids = values(others, src) + values(others, dst)
        if all(map(is_telling, ends)):
            return not set(ends) <= set(ids)
        if all(map(_NAME.fullmatch, ends)) and is_usual_pair(*ends):
            return not any(map(is_number, row)) and not _are_ids(ends, ids)
    return False


def is_header(row: Row, below: Sequence[Row]) -> bool | None:
    """For a first row without usual names. None where it could be either."""
    if (
        len(row) > 2
        and not row[0]
        and all(row[1:])
        and (is_index(below) or list(row[1:]) == values(below, 0))
    ):
        return True
    if list(row) == [str(at) for at in range(len(row))] and len(below) > 1:
        return False if is_numeric(below, 0) or is_numeric(below, 1) else None  # pandas' default
    if any(map(is_number, row)):
        return False
    ids = values(below, 0) + values(below, 1)
    are_names = all(map(_NAME.fullmatch, filled(row[:2])))
    if any(name and is_numeric(below, column) for column, name in enumerate(row)):
        return True if are_names and not set(row[:2]) & set(ids) else None
    if all(map(is_telling, row[:2])) and set(row[:2]) <= set(ids):
        return None
    if _are_ids(row[:2], ids) or not are_names:
        return False
    if any(map(is_telling, row)):
        return True
    if not below:
        return False
    unlike_names = not any(map(_NAME.fullmatch, ids))
    return True if unlike_names or (len(ids) > 40 and all(map(_has_digit, ids))) else None


def is_index(rows: Sequence[Row]) -> bool:
    """Whether the first column numbers the rows, as pandas and R write it."""
    labels = [row[0] for row in rows]
    return bool(labels) and all(map(is_integer, labels)) and len(set(labels)) == len(labels)


def _are_ids(cells: Row, ids: Sequence[str]) -> bool:
    """Whether the cells come again among the ids, or are built like them."""
    if set(cells) & set(ids):
        return True
    shapes = set(map(_shape, ids))
    coded = bool(ids) and all(_has_digit(cell) and len(cell) > 15 for cell in (*cells, *ids))
    return coded or all(_shape(cell) in shapes for cell in cells)


def _shape(cell: str) -> str:
    """One for `n1` and `n27`, and one for all single letters."""
    return re.sub(r"^[^\W\d](?=\d*$)", "a", re.sub(r"\d+", "0", cell))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))

"""What cells and rows look like: the evidence for every guess about a text file."""

import re
from collections import Counter
from collections.abc import Sequence

Row = Sequence[str]

_INTEGER = re.compile(r"[-+]?\d+", re.ASCII)
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


def is_integer(cell: str) -> bool:
    return bool(_INTEGER.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def filled(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def fits(row: Row, width: int) -> bool:
    """Empty cells may follow the last column."""
    return len(row) >= width and not any(row[width:])


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells, and of two that are as common, the later one."""
    widths = Counter(len(row) for row in reversed(rows) if len(filled(row)) > 1)
    return max(widths, key=widths.__getitem__, default=0)


def values(rows: Sequence[Row], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row) and row[column]]


def is_numeric(rows: Sequence[Row], column: int) -> bool:
    """Whether most of a column is numbers."""
    cells = values(rows, column)
    return 2 * sum(map(is_number, cells)) > len(cells)

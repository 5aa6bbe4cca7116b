"""What a first pass over all the text finds: the columns' types, and what the head did not show."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from clugp_spark.inputs.text.parsing import PROBLEM, Stretch

#: From the narrowest to the widest.
TYPES = ("bigint", "double", "string")

# Long runs of digits are codes, which a double would round.
_DECIMAL = r"^(?:[-+]?(?:0|[1-9]\d{0,14})?(?:\.\d*)?(?:[eE][-+]?\d+)?|NaN)$"


@dataclass
class Survey:
    #: By column, the narrowest of `TYPES` that changes no value.
    types: dict[str, str] = field(default_factory=dict)
    rows: int = 0
    #: The rows that Matrix Market files announce.
    entries: int = 0
    conflicts: list[str] = field(default_factory=list)
    #: Whether some file was read by more than one task.
    is_split: bool = False
    #: Whether a file has something that a task cannot read without the lines before it.
    needs_order: bool = False
    has_utf8: bool = False
    #: A few lines that are not UTF-8, as Latin-1.
    undecodable: list[str] = field(default_factory=list)

    def add(self, other: "Survey") -> None:
        for column, kind in other.types.items():
            self.types[column] = max(kind, self.types.get(column, kind), key=TYPES.index)
        self.rows += other.rows
        self.entries += other.entries
        self.conflicts = sorted(self.conflicts + other.conflicts)[:1]
        self.is_split |= other.is_split
        self.needs_order |= other.needs_order
        self.has_utf8 |= other.has_utf8
        self.undecodable = sorted(self.undecodable + other.undecodable)[:100]


def survey_stretch(stretch: Stretch, lines: Iterable[pa.Array], columns: Collection[str]) -> Survey:
    survey = Survey()
    for rows in stretch.rows(lines):
        good = (
            rows.filter(rows[PROBLEM].is_null()) if rows[PROBLEM].null_count < len(rows) else rows
        )
        unsettled = [name for name in columns if survey.types.get(name) != "string"]
        survey.add(Survey({name: _narrowest(good[name]) for name in unsettled}, len(rows)))
    opening = stretch.opening
    survey.entries = opening.entries or 0
    survey.conflicts = [f"{stretch.file}: {opening.conflict}"] if opening.conflict else []
    survey.is_split = stretch.offset > 0
    survey.needs_order = stretch.has_open_quote or bool(opening.order)
    survey.has_utf8 = stretch.has_utf8
    survey.undecodable = [line.decode("latin-1") for line in stretch.undecodable]
    return survey


def _narrowest(cells: pa.ChunkedArray) -> str:
    with suppress(pa.ArrowInvalid):
        if _holds(pc.equal(cells.cast(pa.int64()).cast(pa.string()), cells)):
            return "bigint"
    return "double" if _holds(pc.match_substring_regex(cells, _DECIMAL)) else "string"


def _holds(flags: pa.ChunkedArray) -> bool:
    return bool(pc.all(flags, min_count=0).as_py())

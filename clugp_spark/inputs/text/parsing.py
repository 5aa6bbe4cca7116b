"""Turns the lines of one stretch of a file into rows, and says what is wrong with the bad ones."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clugp_spark.inputs.text.cells import filled, fits
from clugp_spark.inputs.text.comments import marker_of
from clugp_spark.inputs.text.dialect import MAX_RECORD_LINES, Fault, Record
from clugp_spark.inputs.text.encodings import (
    MAX_LINE_BYTES,
    UTF8,
    Encoding,
    is_utf8,
    wide_encoding,
)
from clugp_spark.inputs.text.file_starts import Opening, find_opening
from clugp_spark.inputs.text.plain_rows import NO_UNIT, TOTALS, split_plain
from clugp_spark.inputs.text.text_format import Layout
from clugp_spark.options.reading import HEAD_LINES

#: Rows have the layout's columns as text, and then these two.
PROBLEM, MALFORMED = "problem", "malformed"

_Row = tuple[Sequence[str | None], str | None, bool]


@dataclass
class Stretch:
    """The consecutive lines of a file that one task reads, and what was seen in them."""

    layout: Layout
    encoding: Encoding
    file: str
    #: The byte at which Spark started.
    offset: int = 0

    opening: Opening = field(default_factory=Opening)
    has_open_quote: bool = False
    has_utf8: bool = False
    #: A few of the lines that are not UTF-8, if that was expected.
    undecodable: list[bytes] = field(default_factory=list)
    _passed: int = 0

    def rows(self, batches: Iterable[pa.Array]) -> Iterator[pa.Table]:
        """The rows in batches of binary lines, in no particular order."""
        held = _lines_table(pa.array([], pa.string()))
        for raw in batches:
            if not (self.offset or self._passed or len(held)):
                self._check_encoding(raw[0].as_py())
            held = pa.concat_tables([held, self._decoded(raw)])
            # The last lines wait for the next batch, in which a quoted cell may end.
            if len(held) > HEAD_LINES + MAX_RECORD_LINES:
                rows, held = self._parse(held, MAX_RECORD_LINES)
                yield rows
        yield self._parse(held, 0)[0]

    def _check_encoding(self, first_line: bytes) -> None:
        if (wide := wide_encoding(first_line)) and wide != self.encoding.name:
            self.opening = Opening(conflict=f"it is {wide}")

    def _decoded(self, raw: pa.Array) -> pa.Table:
        if self.encoding.name == UTF8 and pc.max(pc.binary_length(raw)).as_py() <= MAX_LINE_BYTES:
            try:
                text = raw.cast(pa.string())
            except pa.ArrowInvalid:
                accented = [line for line in raw.to_pylist() if not line.isascii()]
                self.has_utf8 |= any(map(is_utf8, accented))
                invalid = [line[:1000] for line in accented if not is_utf8(line)]
                self.undecodable = (self.undecodable + invalid)[:20]
            else:
                if pc.all(pc.string_is_ascii(text)).as_py():
                    return _lines_table(text)
                self.has_utf8 = True
                return _lines_table(pc.replace_substring_regex(text, "^\ufeff", ""))
        lines = [line for bytes_ in raw.to_pylist() for line in self.encoding.lines(bytes_)]
        return _lines_table(*(pa.array(part, pa.string()) for part in zip(*lines, strict=True)))

    def _parse(self, held: pa.Table, waiting: int) -> tuple[pa.Table, pa.Table]:
        """The rows that start above the last `waiting` lines, and the lines that are left."""
        text = held["text"].combine_chunks()
        done = 0
        if not (self.offset or self._passed or self.opening.conflict):
            self.opening = find_opening(text[:HEAD_LINES].to_pylist(), self.layout)
            done = self.opening.lines
        columns, is_plain = split_plain(text, self.layout)
        plain = np.array(pc.and_(is_plain, held["fault"].combine_chunks().is_null()))
        if self.opening.order:
            plain[:] = False
        limit = len(held) - waiting
        doubtful = np.flatnonzero(~plain[done:limit]) + done
        plain[:done] = plain[limit:] = False
        rows: list[_Row] = []
        if len(doubtful):
            lines, faults = text.to_pylist(), held["fault"].to_pylist()
            for at in doubtful.tolist():
                if at >= done:
                    record = self._record(lines, at)
                    rows += self._judge(record, lines, faults)
                    plain[at : record.stop], done = False, record.stop
        done = max(done, limit)
        self._passed += done
        good = [column.filter(pa.array(plain)) for column in columns]
        return self._table(good, rows), held.slice(done)

    def _record(self, lines: Sequence[str], at: int) -> Record:
        """Lines are joined only if that makes a row. A quote in a comment opens nothing."""
        record = self.layout.dialect.record(lines, at)
        if record.stop > at + 1:
            ends = [cell for end in self.layout.ends for cell in record.cells[end : end + 1]]
            swallows = any("\n" in end and self.layout.dialect.separator in end for end in ends)
            is_comment = self.layout.comments.judge(lines[at], True) is not False
            if swallows or is_comment or not fits(record.cells, self.layout.top.width):
                record = Record(at, at + 1, [lines[at]], Fault.OPEN)
        self.has_open_quote |= record.fault is Fault.OPEN
        return record

    def _judge(
        self, record: Record, lines: Sequence[str], faults: Sequence[str | None]
    ) -> list[_Row]:
        """No row for what is empty, a comment or the header again."""
        layout, cells, line = self.layout, record.cells, lines[record.start]
        width = layout.top.width
        is_comment = layout.comments.judge(line, fits(cells, width))
        is_header = layout.top.header and filled(cells) == filled(layout.top.header)
        if is_comment or is_header or not any(cell.strip(" \t\x1a") for cell in cells):
            return []
        fault = next(filter(None, faults[record.start : record.stop]), None)
        if reason := fault or self._malformation(record, line, is_comment):
            return [([None] * width, self._problem(record, lines, reason), True)]
        row = [cells[at] or None for at in self.opening.order or range(width)]
        row += [None] * (width - len(row))
        for end, role in zip(layout.ends, ("source", "target"), strict=True):
            if row[end] is None:
                return [(row, self._problem(record, lines, f"the {role} id is empty"), False)]
        return [(row, None, False)]

    def _malformation(self, record: Record, line: str, is_comment: bool | None) -> str | None:
        top, count = self.layout.top, len(record.cells)
        if record.fault:
            return record.fault.value
        if is_comment is None:
            flags = f"--comment '{marker_of(line)}' or --comment none"
            return f"it could be a comment or an edge (say which with {flags})"
        if not fits(record.cells, top.width):
            return f"it has {count} column{'s' * (count != 1)} instead of {top.width}"
        if top.header and self.layout.numeric:
            if 0 in self.layout.ends and record.cells[0].lower() in TOTALS:
                return "it is a row of totals"
            if all(record.cells[end] == NO_UNIT for end in self.layout.ends):
                return "it has dashes for ids"
        return None

    def _problem(self, record: Record, lines: Sequence[str], reason: str) -> str:
        place = f"line {self._passed + record.start + 1}"
        place += f" after byte {self.offset}" if self.offset else ""
        row = "\n".join(lines[record.start : record.stop])
        return json.dumps({"file": self.file, "row": row, "reason": f"{place}: {reason}"})

    def _table(self, good: list[pa.Array], rows: list[_Row]) -> pa.Table:
        count = len(good[0])
        good = [*good, pa.nulls(count, pa.string()), pa.array(np.zeros(count, bool))]
        names = [*map(str, range(self.layout.top.width)), PROBLEM, MALFORMED]
        judged = [(*cells, problem, malformed) for cells, problem, malformed in rows]
        columns = [
            pa.concat_arrays([column, pa.array([row[at] for row in judged], column.type)])
            for at, column in enumerate(good)
        ]
        return pa.table(columns, names)


def _lines_table(text: pa.Array, faults: pa.Array | None = None) -> pa.Table:
    faults = pa.nulls(len(text), pa.string()) if faults is None else faults
    return pa.table({"text": text, "fault": faults})

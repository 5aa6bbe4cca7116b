"""Recognises how the lines of a file split into cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from clugp_spark.errors import InputError
from clugp_spark.inputs.text.cells import Row, filled, is_integer, usual_width
from clugp_spark.inputs.text.dialect import Dialect, Fault
from clugp_spark.inputs.text.headers import names_the_ends
from clugp_spark.options.reading import SEPARATORS, WHITESPACE, ReadOptions

#: The first line with which a file tells Excel its separator.
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)

_SAMPLE = 300
_BRACKETED = re.compile(r"(?:^|[\s,;|])(?:\([^()]*,[^()]*\)|\[[^\[\]]*[, ][^\[\]]*\])")
_RARE = ("\x01", "::")


class _Trial(NamedTuple):
    dialect: Dialect
    #: The rows that have the usual number of cells.
    rows: list[Row]
    named: bool

    @property
    def integer_pairs(self) -> int:
        return sum(sum(map(is_integer, row)) > 1 and " " not in row[0] for row in self.rows)


def separator_name(separator: str) -> str:
    return next((name for name, mark in SEPARATORS.items() if mark == separator), repr(separator))


def choose_dialect(
    file: str, lines: Sequence[str], suffix: str, given: str | None, options: ReadOptions
) -> Dialect:
    """`lines` are without blank lines and evident comments."""
    lines = lines[:_SAMPLE]
    if given:
        return _dialect(given, lines, options)
    marks = [mark for mark in (*SEPARATORS.values(), *_RARE) if _occurs(mark, lines)]
    trials = [trial for mark in marks if (trial := _try(mark, lines, options)).rows or trial.named]
    if not trials:
        raise InputError(
            f"{file} does not look like an edge list: the row {lines[0][:80]!r} lacks two ids with "
            "a tab, comma, semicolon, pipe or space between them. Is a --separator missing?"
        )
    best = _best(trials, suffix)
    if len(best) > 1:
        names = " or ".join(separator_name(trial.dialect.separator) for trial in best)
        raise InputError(
            f"the separator of {file} could be {names}, as in the row {lines[-1][:80]!r}: "
            "choose one with --separator"
        )
    return best[0].dialect


def _occurs(separator: str, lines: Sequence[str]) -> bool:
    marks = " \t" if separator == WHITESPACE else [separator]
    return any(mark in line for line in lines for mark in marks)


def _try(separator: str, lines: Sequence[str], options: ReadOptions) -> _Trial:
    dialect = _dialect(separator, lines, options)
    rows = [record.cells for record in dialect.records(lines)]
    width = usual_width(rows)
    # A quote that is left over shows that the line was split in the wrong places.
    usual: list[Row] = [row for row in rows if len(row) == width and not _is_torn(row, dialect)]
    named = any(names_the_ends(row, rows[at + 1 :], options) for at, row in enumerate(rows[:10]))
    return _Trial(dialect, usual, named and (len(rows) < 4 or 3 * len(usual) > len(rows)))


def _is_torn(row: Row, dialect: Dialect) -> bool:
    return any(re.search('[,;|\t]"', cell) for cell in row) and dialect.separator == WHITESPACE


def _best(trials: list[_Trial], suffix: str) -> list[_Trial]:
    """The trials that the evidence cannot tell apart."""
    trials = [trial for trial in trials if trial.named] or trials
    most = max(len(trial.rows) for trial in trials)
    trials = [trial for trial in trials if 3 * len(trial.rows) >= 2 * most]
    by_mark = {trial.dialect.separator: trial for trial in trials}
    spaced = by_mark.pop(WHITESPACE, None)
    if spaced and (not by_mark or _is_spaced(spaced, list(by_mark.values()))):
        return [spaced]
    if "\t" in by_mark and len(by_mark["\t"].rows) >= 0.9 * max(
        len(t.rows) for t in by_mark.values()
    ):
        return [by_mark["\t"]]
    if len(by_mark) > 1 and "," in by_mark and _has_decimal_commas(by_mark[","]):
        del by_mark[","]
    trials = list(by_mark.values())
    trials = [trial for trial in trials if 2 * trial.integer_pairs > most] or trials
    trials = [trial for trial in trials if len(trial.rows) >= 0.9 * most] or trials
    if spaced and suffix not in ("csv", "psv") and _rivals(spaced, trials):
        return [*trials, spaced]
    return trials


def _is_spaced(spaced: _Trial, others: list[_Trial]) -> bool:
    """Whether splitting at spaces yields pairs of integers where the other separators do not."""
    leading = sum(all(map(is_integer, row[:2])) for row in spaced.rows)
    rival = max(sum(all(map(is_integer, filled(row)[:2])) for row in t.rows) for t in others)
    return 2 * leading > len(spaced.rows) and leading > rival


def _rivals(spaced: _Trial, others: list[_Trial]) -> bool:
    """Spaces are no rival where they only pad another separator, or split fewer rows evenly."""
    mark = others[0].dialect.separator
    pads = all(any(mark in (cell[:1], cell[-1:]) for cell in row) for row in spaced.rows)
    certain = others[0].named or 2 * others[0].integer_pairs > len(others[0].rows)
    return not pads and not certain and len(spaced.rows) >= len(others[0].rows)


def _has_decimal_commas(commas: _Trial) -> bool:
    lines = [",".join(row) for row in commas.rows]
    decimals = r"(?:^|(?<=[;|]))\s*-?[\d.]+,\d+\s*(?=[;|]|$)"
    return not any("," in re.sub(decimals, "", line) for line in lines)


def _dialect(separator: str, lines: Sequence[str], options: ReadOptions) -> Dialect:
    quote = '"' if options.quote is None else options.quote
    escape = "" if options.escape in (None, quote) else options.escape or ""
    dialect = Dialect(separator, quote, escape, options.trim is not False)
    if separator == WHITESPACE and all(re.match(r"\S+ \S+ \{.*\}$", line) for line in lines):
        return replace(dialect, most_cells=3)  # NetworkX writes attributes as a dictionary
    if separator in (WHITESPACE, ",") and _has_brackets(lines, quote):
        dialect = replace(dialect, brackets=True)
    if not _occurs(quote, lines) or not quote:
        return dialect
    if options.escape is None and _occurs("\\" + quote, lines):
        dialect = min(dialect, replace(dialect, escape="\\"), key=lambda way: _faults(way, lines))
    if options.quote is None and separator in ("\t", WHITESPACE):
        unquoted = replace(dialect, quote="", escape="")
        if _faults(unquoted, lines) < _faults(dialect, lines):
            return unquoted
    return dialect


def _has_brackets(lines: Sequence[str], quote: str) -> bool:
    """Whether many lines have a tuple or a list that no quotes keep together."""
    bare = (re.sub(r'"[^"]*"', "", line) if quote else line for line in lines)
    return 4 * sum(bool(_BRACKETED.search(line)) for line in bare) >= len(lines)


def _faults(dialect: Dialect, lines: Sequence[str]) -> int:
    """Lines that a dialect cannot split evenly, or that it joins though they stand alone."""
    records = list(dialect.records(lines))
    width = usual_width([record.cells for record in records])
    alone = replace(dialect, quote="")
    swallowed = sum(
        all(isinstance(c := alone.split(line), list) and len(c) == width for line in joined)
        for record in records
        if len(joined := lines[record.start : record.stop]) > 1
    )
    uneven = sum(isinstance(r.fault, Fault) or len(r.cells) != width for r in records)
    return uneven + swallowed

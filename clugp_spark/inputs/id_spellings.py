"""Decides whether ids that come as text are integers, by counting how they are spelled.

pandas saves 2 as `2.0` in a column that has a gap, and a spreadsheet writes `#N/A` into the gap.
Compared as text, the first would split a vertex and the second would invent a hub.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from clugp_spark.errors import InputError
from clugp_spark.formatting import counted
from clugp_spark.progress import log

# The patterns suit Python, Arrow and Java alike.
#: Whole numbers that no float has rounded. In the first two, the group has the digits.
DIGITS = r"^\+?(-?\d+)$"
POINT_ZERO = r"^(-?\d{1,15})(?:\.0*|,00?)$"
EXPONENT = r"^-?\d(?:\.\d+[eE]\+?|[eE]\+)(?:0?\d|10)$"
#: What tools write for a missing number, and nobody chooses as a name.
NOT_A_NUMBER = r'"?-?(?:NaN|nan|NAN)"?|[nN]/[aA]|<NA>|\\N|#[^ \d]\S*[!?]|#N/?[ADV]|Err:\d+'

_KINDS = {
    "integer": r"^(?:0|-?[1-9]\d{0,17})$",
    "code": r"^[-+]?\d+$",
    "float": f"{POINT_ZERO}|{EXPONENT}",
    "rounded": r"^-?(?:\d+\.0*|\d(?:\.\d+[eE]\+?|[eE]\+)\d+)$",
    "missing": f"^(?:{NOT_A_NUMBER}|[-?.#]+|(?i:n\\.?a\\.?|nat|\\(?null\\)?|none|nil|undefined"
    '|unknown|missing|error|"?-?inf(?:inity)?"?))$',
}
_DISGUISES = {
    "missing": "marks a missing number",
    "rounded": "is a float that may have been rounded",
    "float": "is a whole number saved as a float",
}


@dataclass
class Spellings:
    """The ids of one end, by kind: one of `_KINDS`, or `word`."""

    counts: Counter[str] = field(default_factory=Counter)
    #: By kind, an id and the file that it is in.
    examples: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __add__(self, other: "Spellings") -> "Spellings":
        examples = dict(sorted([*self.examples.items(), *other.examples.items()], reverse=True))
        return Spellings(self.counts + other.counts, examples)

    @property
    def is_numeric(self) -> bool:
        """Whether words are rare beside the numbers."""
        numbers = sum(self.counts[kind] for kind in ("integer", "code", "float", "rounded"))
        return numbers > 10 * self.counts["word"]


def count_spellings(ids: pa.ChunkedArray, file: str) -> Spellings:
    ids, found = ids.drop_null(), Spellings()
    if are_plain_integers(ids):
        return Spellings(+Counter(integer=len(ids)))
    is_word = pc.invert(pc.match_substring_regex(ids, "|".join(_KINDS.values())))
    parts, ids = {"word": ids.filter(is_word)}, ids.filter(pc.invert(is_word))
    for kind, pattern in _KINDS.items():
        matches = pc.match_substring_regex(ids, pattern)
        parts[kind], ids = ids.filter(matches), ids.filter(pc.invert(matches))
    # Only the longest integers need a closer look.
    if are_plain_integers(parts["code"]):
        found.counts["integer"] += len(parts.pop("code"))
    for kind, part in parts.items():
        if len(part):
            found.counts[kind] += len(part)
            found.examples[kind] = (part[0].as_py()[:60], file)
    return found


def are_plain_integers(cells: pa.ChunkedArray) -> bool:
    """Whether each is an int64 that would be written back just as it is."""
    with suppress(pa.ArrowInvalid):
        same = pc.equal(cells.cast(pa.int64()).cast(pa.string()), cells)
        return bool(pc.all(same, min_count=0).as_py())
    return False


def settle_id_types(ends: Sequence[Spellings], asked: str | None, bipartite: bool) -> list[str]:
    """`integer` or `string`, for each end. Among integers, any other id makes a bad row."""
    if asked:
        return [asked] * len(ends)
    if bipartite:
        return [_settle([end]) for end in ends]
    return [_settle(ends)] * len(ends)


def _settle(ends: Sequence[Spellings]) -> str:
    both = sum(ends, Spellings())
    kinds = set(both.counts)
    if kinds <= {"integer", "float", "missing"} and kinds != {"missing"}:
        return "integer"
    # Where ids are codes such as 007, a 7.0 is one more code.
    counts = both.counts
    has_codes = 10 * counts["code"] > counts.total()
    are_mostly_whole = 2 * counts["word"] < counts["integer"] + counts["float"]
    for end in ends:
        is_suspect = {
            "missing": end.is_numeric or both.is_numeric,
            "rounded": both.is_numeric and not has_codes,
            "float": are_mostly_whole and counts["integer"] > 0 and not has_codes,
        }
        if kind := next((kind for kind in _DISGUISES if is_suspect[kind] and end.counts[kind]), ""):
            value, file = end.examples[kind]
            raise InputError(
                f"{file} has the id {value!r} among numbers, which {_DISGUISES[kind]}. Mend "
                "the input, or choose: --id-type integer makes a bad row of each id that is "
                "no exact integer, and --id-type string compares all ids as they are written"
            )
    if both.is_numeric and (words := both.counts["word"]):
        log.warning(
            "ids are compared as text because of %s, such as %r in %s; see --id-type",
            counted(words, "word among the numbers", "words among the numbers"),
            *both.examples["word"],
        )
    return "string"


def plain_integers(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Each id in the plain spelling of its int64, or null if it has none."""
    if are_plain_integers(ids):
        return ids
    digits = pc.replace_substring_regex(ids, f"{DIGITS}|{POINT_ZERO}", r"\1\2")
    wide = _only(digits, r"^-?\d{1,37}$").cast(pa.decimal128(38, 0))
    limits = (pa.scalar(limit, wide.type) for limit in (-(2**63), 2**63 - 1))
    fits = pc.and_(pc.greater_equal(wide, next(limits)), pc.less_equal(wide, next(limits)))
    floats = _only(ids, EXPONENT).cast(pa.float64())
    whole = pc.if_else(pc.equal(floats, pc.floor(floats)), floats, None)
    numbers = pc.coalesce(pc.if_else(fits, wide, None).cast(pa.int64()), whole.cast(pa.int64()))
    return numbers.cast(pa.string())


def _only(cells: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.if_else(pc.match_substring_regex(cells, pattern), cells, None)

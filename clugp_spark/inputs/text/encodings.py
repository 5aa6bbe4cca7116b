"""Recognises the encoding of text, and decodes its lines."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from clugp_spark.errors import InputError

UTF8 = "utf-8"
MAX_LINE_BYTES = 16 << 20
TOO_LONG = f"it is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"

# In the order in which to try them, since one mark starts with another.
_WIDE = {
    "utf-32-le": (codecs.BOM_UTF32_LE, rb"(?:[^\0]\0\0\0){2}"),
    "utf-32-be": (codecs.BOM_UTF32_BE, rb"(?:\0\0\0[^\0]){2}"),
    "utf-16-le": (codecs.BOM_UTF16_LE, rb"(?:[^\0]\0){3}"),
    "utf-16-be": (codecs.BOM_UTF16_BE, rb"(?:\0[^\0]){3}"),
}
_SUGGESTED = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950")
_WESTERN_MARKS = "€£°§©®™«»…¿¡ºªµ·\xa0\u2018\u2019\u201c\u201d\u201e\u2013\u2014"
_COMMON_RUSSIAN = "\u043e\u0435\u0430\u0438\u043d\u0442\u0441\u0440\u0432\u043b"


class Line(NamedTuple):
    text: str
    #: Why the text is not to be trusted, if it is not.
    fault: str | None = None


class Encoding(NamedTuple):
    name: str
    guessed: bool = False

    @property
    def is_wide(self) -> bool:
        return self.name in _WIDE

    def lines(self, raw: bytes) -> Iterator[Line]:
        """Usually one: Spark splits wide text at a single kind of line end."""
        fault = None
        try:
            text = raw.decode(self.name)
            if self.guessed and self.name != UTF8 and _is_western_utf8(raw):
                fault = f"it is UTF-8, while other rows are {self.name} (see --encoding)"
        except UnicodeError:
            text = raw.decode(self.name, "replace")
            fault = f"it is not valid {self.name} (see --encoding)"
        if len(raw) > MAX_LINE_BYTES:
            text, fault = text[:200], TOO_LONG
        for part in text.removesuffix("\r").split("\r"):
            yield Line(part.removeprefix("\ufeff"), fault)


def wide_encoding(first_line: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zeros between plain letters."""
    marked = (name for name, (mark, _) in _WIDE.items() if first_line.startswith(mark))
    spaced = (name for name, (_, zeros) in _WIDE.items() if re.match(zeros, first_line))
    return next(marked, None) or next(spaced, None)


def choose_encoding(file: str, head: Sequence[bytes], given: str | None) -> Encoding:
    wide = wide_encoding(next(filter(None, head), b""))
    if given in ("utf-16", "utf-32"):
        return Encoding(wide if wide and wide.startswith(given) else f"{given}-le")
    if given and wide and given != wide:
        raise InputError(f"{file} is {wide}, not {given}: drop --encoding")
    if chosen := given or wide:
        return Encoding(chosen)
    if b"\0\0" in (start := b"".join(head[:20])) and re.search(rb"[\1-\x08]", start):
        raise InputError(f"{file} is neither text nor Parquet, ORC or JSON: give its --format")
    # Nothing is lost if a comment is misread.
    rows = [raw for raw in head if not raw.isascii() and not raw.startswith((b"# ", b"% "))]
    invalid = [raw for raw in rows if not is_utf8(raw)]
    if 2 * len(invalid) <= len(rows) or any(map(_is_western_utf8, rows)):
        return Encoding(UTF8, guessed=True)
    if page := code_page(invalid):
        return Encoding(page, guessed=True)
    raise InputError(
        f"{file} is not UTF-8, and its bytes do not tell which code page it is in: name it with "
        f"--encoding. {_readings(invalid[0])}With --encoding utf-8, such rows count as bad rows"
    )


def code_page(lines: Sequence[bytes]) -> str | None:
    """The legacy encoding in which the lines read as a language, if there is one."""
    tests: dict[str, Callable[[str], bool]] = {
        "cp1252": _is_western,
        "cp932": _is_japanese,
        "cp1251": _is_russian,
    }
    for page, is_plausible in tests.items():
        with suppress(UnicodeError):
            if is_plausible(b"\n".join(lines).decode(page)):
                return page
    return None


def is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def _is_western_utf8(raw: bytes) -> bool:
    """Accented letters in UTF-8 beside plain ones, which no code page makes by chance."""
    return bool(re.search(rb"[A-Za-z]\xc3[\x80-\xbf]|(?<![\x80-\xff])\xc3[\x80-\xbf][a-z]", raw))


def _is_western(text: str) -> bool:
    """Accents come one to three at a time, in words that have plain letters as well."""
    words = re.findall(
        r"(?:[A-Za-z]|[^\0-\x7f])+", re.sub(r"(?<=[A-Za-z])[\u2019\u2013]", " ", text)
    )
    for word in words:
        letters = word.strip(_WESTERN_MARKS + "\u00d7²³½±")
        if re.search(r"[^\0-\x7f]{4}|[a-z][À-Þ][^\0-\x7f]", word) or word.startswith(("£ó", "¿y")):
            return False
        if letters and not all(part.isalpha() for part in re.split("[\xa0·\u2013\u2014]", letters)):
            return False
        if len(letters) > 1 and not re.search("[A-Za-z]", letters):
            return False
    return True


def _is_japanese(text: str) -> bool:
    return bool(re.search("[\u3041-\u30ff]{2}", text)) and not re.search("[\ue000-\uf8ff]", text)


def _is_russian(text: str) -> bool:
    words = re.findall(r"[^\0-\x7f«»№\xa0\u2013\u2014]+", text)
    letters = "".join(words).lower()
    return (
        len(letters) >= 8
        and bool(re.fullmatch("[\u0430-\u045f]+", letters))
        and sum(word.islower() or word.istitle() for word in words) >= 0.8 * len(words)
        and sum(letter in _COMMON_RUSSIAN for letter in letters) >= 0.6 * len(letters)
    )


def _readings(raw: bytes) -> str:
    readings = []
    for page in _SUGGESTED:
        with suppress(UnicodeError):
            word = re.search(r"\w{0,8}[^\0-\x7f].{0,12}", raw.decode(page))
            readings += [f"{word[0]!r} in {page}"] if word else []
    return f"One row reads {', '.join(readings)}. " if readings else ""

"""An encoding is recognised where the bytes tell it, and asked for where they do not."""

import pytest

from clugp_spark.errors import InputError
from clugp_spark.inputs.text.encodings import MAX_LINE_BYTES
from tests.inputs.text_in_memory import parse


def saved(src, dst, encoding):
    return f"src,dst\r\n{src},{dst}\r\n".encode(encoding)


@pytest.mark.parametrize(
    ("encoding", "edge"),
    [
        # These two have the bytes of line ends inside their characters.
        *((wide, ("上海", "不同")) for wide in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("utf-8-sig", ("Ærø", "東京")),
        ("cp1252", ("São João", "L\u2019Haÿ")),
        ("cp1251", ("Воронеж", "Смоленск")),
        ("cp932", ("表ソフト", "さくら")),
    ],
)
def test_recognised(encoding, edge):
    assert parse(saved(*edge, encoding)).edges == [edge]


@pytest.mark.parametrize(
    ("encoding", "edge"),
    [
        ("gbk", ("北京", "广州")),
        ("cp949", ("서울", "부산")),
        ("cp1253", ("Αθήνα", "Θεσσαλονίκη")),
        ("cp1250", ("Łódź", "Wrocław")),
    ],
)
def test_asked_for(encoding, edge):
    with pytest.raises(InputError, match="--encoding"):
        parse(saved(*edge, encoding))
    assert parse(saved(*edge, encoding), encoding=encoding).edges == [edge]


def test_a_stray_byte_in_utf8_makes_a_bad_row_and_no_new_id():
    parsed = parse(saved("Köln", "Nîmes", "utf-8") + b"K\xf6ln,Bonn\n")
    assert parsed.edges == [("Köln", "Nîmes")]
    assert ["not valid utf-8" in bad["reason"] for bad in parsed.bad] == [True]


def test_a_line_beyond_the_limit_is_a_bad_row():
    parsed = parse(b"src,dst\n" + b"1,2\n" * 2000 + b"3," + b"4" * MAX_LINE_BYTES)
    assert (len(parsed.edges), ["16 MiB" in bad["reason"] for bad in parsed.bad]) == (2000, [True])

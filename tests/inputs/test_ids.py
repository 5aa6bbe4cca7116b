"""Numbers in disguise neither split a vertex nor invent one, and two id spaces are noticed."""

import pytest

from clugp_spark.errors import InputError
from clugp_spark.inputs.id_spaces import declares_two_spaces, warn_of_two_spaces
from tests.inputs.text_in_memory import pairs, parse

CHAIN = "src\tdst\n" + "".join(f"{n}\t{n + 1}\n" for n in range(30))


@pytest.mark.parametrize("two", ["2.0", "2.", "2.00", "2.000000000000000000e+00", "2e+00"])
def test_a_whole_float_is_its_integer(two):
    parsed = parse(f"src,dst\n1,{two}\n2,-9223372036854775808\n")
    assert parsed.edges == [("1", "2"), ("2", "-9223372036854775808")]
    assert parsed.plan.id_types == ["integer"] * 2


@pytest.mark.parametrize("gap", ["NaN", "n/a", "#DIV/0!", "#N/A", "NULL", "None", "\\N", "NA", "-"])
def test_a_missing_number_is_a_bad_row_unless_ids_are_declared_text(gap):
    text = f"{CHAIN}7\t{gap}\n{gap}\t8\n"
    parsed = parse(text)
    assert (len(parsed.rows), [bad["file"] for bad in parsed.bad]) == (30, ["f0.txt"] * 2)
    assert all(repr(gap) in bad["reason"] and "--id-type" in bad["reason"] for bad in parsed.bad)
    assert ("7", gap) in parse(text, id_type="string").edges


@pytest.mark.parametrize(
    ("rows", "shown"),
    [
        ("7\t1.23457E+15\n", "1.23457E\\+15"),
        ("7\t9007199254740992.0\n", "rounded"),
        ("7\t8.0\nx\t8\n", "8.0"),
        ("7\tNaN\n07\t8\n", "NaN"),
    ],
)
def test_disguises_that_cannot_be_settled_are_asked_about(rows, shown):
    with pytest.raises(InputError, match=f"f0.txt.*{shown}.*--id-type integer"):
        parse(CHAIN + rows)
    assert len(parse(CHAIN + rows, id_type="integer").bad) == 1


def test_decimal_commas_are_no_lists():
    assert parse("src;dst\n1;2,0\n2;3,0\n").edges == pairs("1-2 2-3")


def test_codes_and_words_stay_text(caplog):
    assert parse("src,dst\n7,07\n7.0,+7\n").edges == [("7", "07"), ("7.0", "+7")]
    assert parse("src,dst\n1,NA\n2,DE\n").edges == pairs("1-NA 2-DE")
    assert not caplog.text
    assert parse(f"{CHAIN}7\tseven\n").plan.id_types == ["string"] * 2
    assert "'seven'" in caplog.text


def test_declared_integers_have_one_spelling():
    parsed = parse("src,dst\n007,+8\n1,9223372036854775808\n1,2.5\n", id_type="integer")
    assert (parsed.edges, len(parsed.bad)) == ([("7", "8")], 2)


def test_two_id_spaces_have_a_type_each():
    text = ":START_ID(Author),:END_ID(Book)\n1.0,a\n2.0,b\n"
    assert parse(text).plan.id_types == ["integer", "string"]
    assert parse(text, bipartite=False).plan.id_types == ["string"] * 2


def test_headers_that_declare_two_id_spaces():
    assert declares_two_spaces("who:START_ID(Author)", ":END_ID(Book)")
    assert not declares_two_spaces(":START_ID(Person)", ":END_ID(Person)")
    banner = "%%MatrixMarket matrix coordinate pattern general\n"
    texts = ["% bip unweighted\n1 1\n", f"{banner}2 3 1\n1 1\n", f"{banner}3 3 1\n1 1\n"]
    assert [parse(text).plan.layout.is_bipartite for text in texts] == [True, True, False]


@pytest.mark.parametrize(
    ("names", "warns"),
    [
        *((two, True) for two in ("user_id item_id", "userId movieId", "Person.id Tag.id")),
        ("customer product", True),
        *((one, False) for one in ("src dst", "user_id friend_id", "user1_id user2_id", "a b")),
        *((one, False) for one in ("Person.id Person.id_2", "from_id to_id", "id parent_id")),
    ],
)
def test_names_that_suggest_two_id_spaces(names, warns, caplog):
    warn_of_two_spaces(*names.split())
    assert ("--bipartite" in caplog.text) == warns

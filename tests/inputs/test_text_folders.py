"""The files of one input may differ in their headers, but must hold the same kind of edges."""

import pytest

from clugp_spark.errors import InputError
from tests.inputs.text_in_memory import pairs, parse


@pytest.mark.parametrize(
    ("header", "data", "edges"),
    [
        (":END_ID,:START_ID,:TYPE\n", "bob,ann,KNOWS\ncy,dee,KNOWS\n", "ann-bob dee-cy"),
        ("page|link", "1|2\n2|3\n", "1-2 2-3"),
        ("weight,src,dst\n", "5,1,2\n6,2,3\n", "1-2 2-3"),
    ],
)
def test_a_header_in_a_file_of_its_own(header, data, edges):
    assert parse(data, others=[header]).edges == pairs(edges)
    assert parse(header, others=[data]).edges == pairs(edges)


def test_a_file_of_one_edge_is_no_header():
    assert parse("ann,bob\nbob,cy\n", others=["cy,ann\n"]).edges == pairs("ann-bob bob-cy cy-ann")


def test_each_file_has_its_own_further_columns():
    others = ["ship,To,From\n" + "x,3,2\n" * 5, "src,dst\n3,4\n"]
    parsed = parse("from,to,km\n1,2,9\n", others=others, split_rows=2)
    assert parsed.plan.layout.names == ("from", "to", "km", "ship")
    assert parsed.rows == [
        ("1", "2", "9", None),
        *[("2", "3", None, "x")] * 5,
        ("3", "4", None, None),
    ]


@pytest.mark.parametrize(
    ("first", "other"),
    [
        ("source,target\n1,2\n", "id,label\n1,a\n"),
        ("source,target\n1,2\n", "id,age\n1,30\n"),
        ("1\t2\n2\t3\n", "1\ta.org\n2\tb.org\n"),
        ("1 2\n2 3\n", "1\n2\n3\n"),
        ("Person.id|Person.id\n1|2\n", "Person.id|Tag.id\n1|2\n"),
        (":START_ID(A),:END_ID(A)\n1,2\n", ":START_ID(A),:END_ID(B)\n1,2\n"),
    ],
)
def test_a_file_of_other_things_is_named(first, other):
    with pytest.raises(InputError, match=r"f1\.txt"):
        parse(first, others=[other])
    with pytest.raises(InputError, match=r"f0\.txt"):
        parse(other, others=[first])


def test_two_header_files_leave_the_rows_in_doubt():
    with pytest.raises(InputError, match=r"f0\.txt has no header, and there are several"):
        parse("1,2\n2,3\n", others=["src,dst\n", "dst,src\n"])

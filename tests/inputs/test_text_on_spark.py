"""Text and JSON through Spark: splits, types, filters, folders and damage."""

import bz2
import gzip

import pytest

from clugp_spark.errors import InputError
from tests.inputs.through_spark import read, setting, write

SPLIT_BYTES = "spark.sql.files.maxPartitionBytes"
CHAIN = [(n, n + 1) for n in range(5000)]
LINES = "".join(f"{src},{dst}\n" for src, dst in CHAIN)


@pytest.mark.parametrize(
    ("encoding", "line_end", "last"),
    [("utf-16", "\r\n", "上不"), ("utf-16-be", "\r", "東"), ("cp1252", "\n", "Köln")],
)
def test_a_split_file_with_a_word_far_down(spark, tmp_path, encoding, line_end, last):
    text = f"Links\nsrc,dst\n{LINES}7,{last}\n8\n".replace("\n", line_end)
    with setting(spark, SPLIT_BYTES, "20001"):
        found = read(spark, write(tmp_path / "edges.csv", text.encode(encoding)))
    assert found.edges == sorted([("7", last), *((str(s), str(d)) for s, d in CHAIN)])
    assert [(bad["row"], "after byte" in bad["reason"]) for bad in found.bad] == [("8", True)]


def test_a_quoted_cell_across_a_split_stays_whole(spark, tmp_path):
    note = "x\n" + "8,9,y\n" * 40
    text = "src,dst,note\n" + "".join(f'{s},{d},"{note}"\n' for s, d in CHAIN[:200])
    with setting(spark, SPLIT_BYTES, "20001"):
        found = read(spark, write(tmp_path / "edges.csv", text))
    assert (sorted(found.rows), found.bad) == ([(*edge, note) for edge in CHAIN[:200]], [])


@pytest.mark.parametrize("odd", ["07", "9223372036854775808"])
def test_ids_are_numbers_only_if_all_of_them_are(spark, tmp_path, odd):
    found = read(spark, write(tmp_path / "e", f"{LINES}7,{odd}\n"))
    assert found.table.understood["id_type"] == "string"
    assert ("7", odd) in found.edges


def test_where_picks_folders_without_opening_the_others(spark, tmp_path):
    write(tmp_path / "day=01/a.csv.gz", gzip.compress(b"other,columns,entirely\n" * 999)[:30])
    write(tmp_path / "day=02/a.csv.gz", gzip.compress(b"src,dst\n-9223372036854775808,2\n"))
    write(tmp_path / "day=02/b.csv.bz2", bz2.compress(b"dst,src\n3,2\n"))
    found = read(spark, tmp_path / "day=*", where="day = '02'")
    assert found.edges == [(-(2**63), 2), (2, 3)]
    assert {row[2] for row in found.rows} == {"02"}


def test_where_compares_numbers_and_keeps_text_and_broken_rows(spark, tmp_path):
    text = "src,dst,w.x,partition_id\n1,2,1.50,a\n2,3,1,b\n4,,0,c\n5\n"
    found = read(spark, write(tmp_path / "a b [1]" / "e+.CSV", text), where="`w.x` > 1")
    assert found.rows == [(1, 2, "1.50", "a")]
    assert found.table.frame.columns[3] == "input_partition_id"
    assert [(bad["file"], bad["row"]) for bad in found.bad] == [(f"{tmp_path}/a b [1]/e+.CSV", "5")]


def test_options_of_sparks_csv_reader_are_honoured_or_refused(spark, tmp_path):
    path = write(tmp_path / "e.csv", "ann~bob\ncy~dee\n")
    options = {"sep": "~", "header": True}
    assert read(spark, path, format="csv", reader_options=options).edges == [("cy", "dee")]
    with pytest.raises(InputError, match="nullValue"):
        read(spark, path, reader_options={"nullValue": "cy"})


def test_files_with_other_columns_are_refused(spark, tmp_path):
    write(tmp_path / "a.csv", f"src,dst\n{LINES}")
    write(tmp_path / "b.csv", "src,weight\n1,2\n")
    with pytest.raises(InputError, match=r"b\.csv: its header"):
        read(spark, tmp_path)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("b.csv.gz", gzip.compress(LINES.encode())[:-2000]),
        ("b.csv.gz", b""),
        ("b.csv.bz2", bz2.compress(LINES.encode())[:8]),
    ],
    ids=["gzip", "empty gzip", "bzip2"],
)
def test_a_cut_file_is_named_whatever_the_session_ignores(spark, tmp_path, name, data):
    write(tmp_path / "a.csv", LINES)
    write(tmp_path / name, data)
    with (
        setting(spark, "spark.sql.files.ignoreCorruptFiles", "true"),
        pytest.raises(InputError, match=f"{name}.*truncated") as refusal,
    ):
        read(spark, tmp_path, on_bad_rows="skip")
    assert "\n" not in str(refusal.value)


def test_a_matrix_with_entries_missing_is_truncated(spark, tmp_path):
    with pytest.raises(InputError, match=r"m\.mtx announces 3 entries.* has 2"):
        read(spark, write(tmp_path / "m.mtx", "3 3 3\n1 2\n2 3\n"))


def test_json_keeps_ids_apart_and_marks_broken_lines(spark, tmp_path):
    huge = 10**40
    lines = [f'{{"to": {huge}, "from": "007"}}', f'{{"from": 7, "to": {huge + 1}}}', '{"from": 1']
    found = read(spark, write(tmp_path / "e.jsonl", "\n".join([*lines, '{"from": 2}'])))
    assert found.edges == [("007", str(huge)), ("7", str(huge + 1))]
    assert [bad["row"] for bad in found.bad] == [lines[2], '{"from":"2","to":null}']


def test_json_ids_that_are_numbers_in_disguise(spark, tmp_path):
    text = '{"a": {"id": 1}, "b": 2.0}\n{"a": {"id": 2}, "b": 3}\n{"a": {"id": 3}, "b": NaN}\n'
    found = read(spark, write(tmp_path / "e.json", text), src="a.id", dst="b")
    assert (found.edges, len(found.bad)) == ([(1, 2), (2, 3)], 1)


def test_a_header_file_beside_the_rows(spark, tmp_path):
    write(tmp_path / "header.csv", ":END_ID(Book),:START_ID(Author)\n")
    write(tmp_path / "part.csv", "a,1.0\nb,2.0\n")
    found = read(spark, tmp_path)
    assert (found.edges, found.table.bipartite) == ([(1, "a"), (2, "b")], True)


def test_metis_lines_keep_their_numbers_across_splits(spark, tmp_path):
    lines = ["5001 4999", "", "3", *(f"{n - 1} {n + 1}" for n in range(3, 5001)), "5000"]
    with setting(spark, SPLIT_BYTES, "20001"):
        found = read(spark, write(tmp_path / "path.graph", "\n".join(lines)))
    path = [(n, n + 1) for n in range(2, 5001)]
    assert found.edges == sorted(path + [edge[::-1] for edge in path])


def test_a_json_array(spark, tmp_path):
    text = '[\n  {"src": 1, "dst": 2},\n  {"src": 2, "dst": 3}\n]\n'
    assert read(spark, write(tmp_path / "edges", text)).edges == [(1, 2), (2, 3)]

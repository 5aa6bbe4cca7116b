"""What is never replaced, and what is never taken for a result. No Spark is needed."""

import json
import shutil

import pytest

from clugp_spark import InputError
from clugp_spark.results.loading import read_report
from clugp_spark.results.side_outputs import check_side_output
from clugp_spark.results.writing import check_output
from tests.filesystem.publisher import FILES, publish
from tests.results.results import report_of, snapshot

REPORT = report_of([1]).to_dict()


@pytest.fixture
def result(tmp_path):
    publish(tmp_path / "out", json.dumps(REPORT))
    return tmp_path / "out"


def put(folder, name, text="mine"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)


@pytest.mark.parametrize(
    "stranger",
    ["notes.txt", ".git/HEAD", "skipped", "report/page.html", "edges/partition_id=0/a.parquet"],
)
def test_a_result_with_anything_else_in_it_is_kept(result, stranger):
    check_output(None, result, overwrite=True)
    put(result, stranger)
    before = snapshot(result)
    with pytest.raises(InputError, match=f"did not write .{stranger.partition('/')[0]}"):
        check_output(None, result, overwrite=True)
    assert snapshot(result) == before


@pytest.mark.parametrize("files", [FILES[:1], FILES[:2], FILES, FILES[2:]])
def test_a_look_alike_is_kept(tmp_path, files):
    for file in files:
        put(tmp_path, file, '{"format_version": 1}')
    with pytest.raises(InputError, match="did not write"):
        check_output(None, tmp_path, overwrite=True)


def test_signed_tables_without_a_report_may_be_replaced(result):
    shutil.rmtree(result / "report")
    put(result, "edges/_clugp")
    with pytest.raises(InputError, match=r"did not write \(vertices\)"):
        check_output(None, result, overwrite=False)
    put(result, "vertices/_clugp")
    check_output(None, result, overwrite=False)


def test_checking_leaves_no_trace(tmp_path):
    check_output(None, tmp_path, overwrite=False)
    check_output(None, tmp_path / "new" / "deep" / "out", overwrite=False)
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize(("name", "said"), [("file", "is a file"), ("file/out", "cannot write")])
def test_an_output_that_cannot_be_a_folder(tmp_path, name, said):
    put(tmp_path, "file")
    with pytest.raises(InputError, match=said):
        check_output(None, tmp_path / name, overwrite=True)
    assert snapshot(tmp_path) == {"file": b"mine"}


@pytest.mark.parametrize(
    "output", ["data/lake", "data/lake/", "data", "data/lake/out", "link/out", "x/../data/lake"]
)
def test_an_output_that_meets_the_input(tmp_path, monkeypatch, output):
    put(tmp_path, "data/lake/a.csv")
    (tmp_path / "link").symlink_to(tmp_path / "data" / "lake")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="lies inside the input"):
        check_output(None, output, True, [f"file://{tmp_path}/data/lake"])


def test_a_newer_format_is_neither_read_nor_replaced(result):
    put(result, FILES[2], json.dumps({"format_version": 99}))
    for attempt in (lambda: read_report(result), lambda: check_output(None, result, True)):
        with pytest.raises(InputError, match=r"format version 99.*upgrade"):
            attempt()


def test_fields_added_within_a_version_are_passed_over(result):
    put(result, FILES[2], json.dumps({**REPORT, "novelty": 1}))
    assert read_report(result).to_dict() == REPORT


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": "1"}', json.dumps(REPORT)[:-9]])
def test_a_damaged_report(result, text):
    put(result, FILES[2], text)
    with pytest.raises(InputError, match="damaged"):
        read_report(result)


@pytest.mark.parametrize(("path", "said"), [("gone", "does not exist"), ("", "expected a folder")])
def test_no_result(path, said):
    with pytest.raises(InputError, match=said):
        read_report(path)


def test_a_side_output_replaces_only_its_own_commands_files(tmp_path, result):
    out = tmp_path / "table"
    check_side_output(None, out, "compare", False).write_texts({"a.csv": "1", "b.html": "1"})
    with pytest.raises(InputError, match="exists already"):
        check_side_output(None, out, "compare", False)
    check_side_output(None, out, "compare", True).write_texts({"a.csv": "é"})
    assert snapshot(out).keys() == {"a.csv", "_clugp"}
    assert (out / "a.csv").read_bytes() == "é".encode()

    for folder, command in ((out, "run"), (result, "compare")):
        with pytest.raises(InputError, match="did not write"):
            check_side_output(None, folder, command, True)
    checked = check_side_output(None, out, "compare", True)
    put(out, "b.html")
    with pytest.raises(InputError, match=r"b\.html"):
        checked.write_texts({"b.html": "2"})
    assert (out / "b.html").read_text() == "mine"

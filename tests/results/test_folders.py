"""Writing, replacing and loading result folders, on real Spark."""

import json
import shutil
from datetime import date, datetime, timezone

import pyarrow.json
import pytest
from chispa import assert_df_equality

import clugp_spark as clugp
from clugp_spark import Report
from clugp_spark.inputs import paths_read_by
from clugp_spark.results import folders
from clugp_spark.results.loading import read_report
from clugp_spark.results.writing import check_output
from tests.results.results import AWKWARD, matching, placement, snapshot, stored_edges

TYPED = {
    "a.b `c`": "'text'",
    "seen": "timestamp'2024-03-31 01:30:00.000001Z'",
    "wall": "timestamp_ntz'2024-03-31 02:30:00'",
    "born": "date'1900-01-02'",
    "before Gregory": "date'1200-02-03'",
    "long ago": "timestamp'1200-02-03 04:05:06Z'",
    "price": "cast(12.30 as decimal(38, 2))",
    "big": "if(id = 0, null, 9223372036854775807L)",
    "nested": "named_struct('bytes', x'00ff', 'tiny', array(1Y, null))",
}


def only_report(folder):
    (file,) = (folder / "report").glob("*.json")
    return file


def test_values_types_and_report_come_back_unchanged(spark, tmp_path):
    out = tmp_path / "a [b] 100%20"
    result = matching(spark, [2, 0, 1], TYPED, skipped_rows=2, **AWKWARD)
    result.write(out)
    loaded = clugp.load(spark, out)

    assert sorted(path.name for path in out.iterdir()) == ["edges", "report", "skipped", "vertices"]
    assert loaded.edges.dtypes == result.edges.dtypes
    assert sorted(loaded.edges.collect()) == sorted(result.edges.collect())
    assert_df_equality(loaded.skipped, result.skipped, ignore_nullable=True)
    assert loaded.report == result.report == Report.of(read_report(out))
    assert list(result.report.seconds) == ["zeta", "alpha", "write"]
    assert json.loads(only_report(out).read_text()) == result.report.to_dict()
    assert pyarrow.json.read_json(only_report(out))["edges"].to_pylist() == [3]
    row = stored_edges(out).to_pylist()[0]
    assert row["seen"] == datetime(2024, 3, 31, 1, 30, 0, 1, timezone.utc)
    assert row["born"] == date(1900, 1, 2)
    assert row["before Gregory"] == date(1200, 2, 3)
    assert row["long ago"] == datetime(1200, 2, 3, 4, 5, 6, tzinfo=timezone.utc)


@pytest.mark.parametrize("loads", [[3], [0, 2, 0, 0, 1, 1, 0], [1, 0, 0, 0] * 16 + [2]])
def test_spark_partition_i_holds_partition_i(spark, tmp_path, loads):
    matching(spark, loads).write(tmp_path)
    edges = clugp.load(spark, tmp_path).edges
    assert placement(edges) == [[partition] * load for partition, load in enumerate(loads)]


def test_a_result_without_edges_is_readable(spark, tmp_path):
    matching(spark, [0, 0, 0]).write(tmp_path)
    loaded = clugp.load(spark, tmp_path)
    assert loaded.edges.dtypes == [("src", "bigint"), ("dst", "bigint"), ("partition_id", "int")]
    assert placement(loaded.edges) == [[], [], []]
    assert loaded.vertices.collect() == loaded.skipped.collect() == []
    assert stored_edges(tmp_path).column_names == ["src", "dst", "partition_id"]


def test_overwrite_leaves_nothing_stale(spark, tmp_path):
    matching(spark, [1, 1, 1], skipped_rows=1).write(tmp_path)
    before, smaller = snapshot(tmp_path), matching(spark, [2, 2])
    with pytest.raises(clugp.InputError, match="--overwrite"):
        smaller.write(tmp_path)
    assert snapshot(tmp_path) == before
    smaller.write(tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["edges", "report", "vertices"]
    assert stored_edges(tmp_path)["partition_id"].to_pylist() == [0, 0, 1, 1]


def test_a_task_that_fails_in_the_write_leaves_the_previous_result(spark, tmp_path):
    matching(spark, [1, 1]).write(tmp_path / "out")
    before = snapshot(tmp_path)
    broken = matching(spark, [2, 2], {"x": "if(id = 3, raise_error('disk on fire'), 1)"})
    for name in ("out", "new"):
        with pytest.raises(clugp.ClugpError, match="disk on fire") as failure:
            broken.write(tmp_path / name, overwrite=True)
        assert "\n" not in str(failure.value)
    assert snapshot(tmp_path) == before


def test_a_loaded_result_can_be_copied_and_written_over_itself(spark, tmp_path):
    out = tmp_path / "out"
    matching(spark, [2, 1]).write(out)
    loaded = clugp.load(spark, out)
    loaded.write(f"file:{out}/", overwrite=True)
    with pytest.raises(clugp.InputError, match="lies inside"):
        loaded.write(out / "copy")
    loaded.write(tmp_path / "copy")
    assert stored_edges(tmp_path / "copy").to_pylist() == stored_edges(out).to_pylist()
    assert loaded.edges.count() == 3


def test_load_refuses_a_result_that_lost_a_partition(spark, tmp_path):
    matching(spark, [2, 1]).write(tmp_path)
    shutil.rmtree(tmp_path / "edges" / "partition_id=1")
    with pytest.raises(clugp.InputError, match="partition 1 has 0 rows where the report says 1"):
        clugp.load(spark, tmp_path)


def test_a_run_that_finishes_second_does_not_replace_without_leave(spark, tmp_path, monkeypatch):
    write_part = folders.write_part

    def overtaken(*arguments):
        monkeypatch.undo()
        matching(spark, [1]).write(tmp_path)
        write_part(*arguments)

    monkeypatch.setattr(folders, "write_part", overtaken)
    with pytest.raises(clugp.InputError, match="exists already"):
        matching(spark, [2, 2]).write(tmp_path)
    assert stored_edges(tmp_path).num_rows == read_report(tmp_path).edges == 1


def test_a_hadoop_file_system(spark, tmp_path, mounted):
    matching(spark, [1, 1, 1]).write(f"{mounted}/out")
    result = matching(spark, [2, 1], **AWKWARD)
    result.write(f"{mounted}/out", overwrite=True)
    assert clugp.load(spark, f"{mounted}/out").report == result.report
    assert stored_edges(tmp_path / "out")["partition_id"].to_pylist() == [0, 0, 1]
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == ["edges", "report", "vertices"]
    (tmp_path / "out" / "edges" / "notes.txt").write_text("mine")
    with pytest.raises(clugp.InputError, match=r"edges/notes\.txt"):
        result.write(f"{mounted}/out", overwrite=True)


def test_with_only_sparks_reader_and_writer(spark, tmp_path, without_file_api):
    out = tmp_path / "a [b]"
    matching(spark, [1, 1, 1], skipped_rows=1).write(out)
    result = matching(spark, [2, 1], **AWKWARD)
    with pytest.raises(clugp.InputError, match="exists already"):
        result.write(out)
    result.write(out, overwrite=True)

    assert only_report(out).read_text().count("\n") == 1
    assert Report.of(read_report(out)) == result.report == clugp.load(spark, out).report
    assert list(read_report(out).seconds) == ["zeta", "alpha", "write"]
    assert stored_edges(out)["partition_id"].to_pylist() == [0, 0, 1]
    assert not list((out / "skipped").glob("*.parquet"))
    (out / "notes.txt").write_text("mine")
    with pytest.raises(clugp.InputError, match=r"notes\.txt"):
        result.write(out, overwrite=True)
    with pytest.raises(clugp.InputError, match="is a file"):
        result.write(out / "notes.txt", overwrite=True)


def test_runs_that_collide_in_place_leave_no_report(spark, tmp_path, without_file_api, monkeypatch):
    write_part = folders.write_part

    def overtaken(*arguments):
        monkeypatch.setattr(folders, "write_part", write_part)
        matching(spark, [2, 2]).write(tmp_path)
        write_part(*arguments)

    monkeypatch.setattr(folders, "write_part", overtaken)
    with pytest.raises(clugp.ClugpError, match="at the same time"):
        matching(spark, [2, 2]).write(tmp_path)
    with pytest.raises(clugp.InputError, match="not a whole result"):
        read_report(tmp_path)


def test_the_folder_behind_a_frame_counts_as_its_input(spark, tmp_path):
    lake = tmp_path / "a lake"
    for day in (1, 2):
        (lake / f"day={day}").mkdir(parents=True)
        (lake / f"day={day}" / "part-0.txt").write_text("1 2")
    (tmp_path / "one.txt").write_text("1 2")
    frame = spark.read.text(str(lake)).drop("day").union(spark.read.text(f"{tmp_path}/one.txt"))
    check_output(spark, tmp_path / "out", False, paths_read_by(frame))
    with pytest.raises(clugp.InputError, match="lies inside the input"):
        check_output(spark, lake / "out", False, paths_read_by(frame))

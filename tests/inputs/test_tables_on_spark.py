"""Parquet, ORC, catalog tables, other sources and DataFrames."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from clugp_spark.errors import InputError
from clugp_spark.inputs import from_frame, input_paths, read_edges
from clugp_spark.options.reading import ReadOptions
from tests.inputs.reading import collect, read, setting, write


def parquet(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)
    return path


def test_odd_names_and_a_null_id(spark, tmp_path, caplog):
    columns = {"a.b": [1, None], "c `d`": ["2", "3"], "Partition_ID": [5, 6]}
    path = parquet(tmp_path / "my files" / "000000_0", **columns)
    with caplog.at_level("INFO", "clugp_spark"):
        found = read(spark, path, src="a.b", dst="c `d`")
    assert found.rows == [(1, "2", 5)]
    assert (found.bad[0]["file"], json.loads(found.bad[0]["row"])["c `d`"]) == (str(path), "3")
    for fact in ("parquet", "'a.b'", "id type string", "renamed 'input_Partition_ID'"):
        assert fact in caplog.text
    kept = read_edges(spark, str(path), ReadOptions("a.b", "c `d`"), keep_partition=True)
    assert "Partition_ID" in kept.frame.columns


def test_no_file_or_column_of_a_folder_is_passed_over(spark, tmp_path):
    top = pa.array([2**64 - 1], pa.uint64())
    parquet(tmp_path / "a.parquet", src=top, dst=[1])
    parquet(tmp_path / "later/b.parquet", src=top, dst=[2], weight=[0.5])
    write(tmp_path / "README.md", "Links")
    assert read(spark, tmp_path).rows == [(2**64 - 1, 1, None), (2**64 - 1, 2, 0.5)]
    write(tmp_path / "c.csv", "1,2")
    with pytest.raises(InputError, match=r"mixes.*c\.csv"):
        read(spark, tmp_path)


def test_ids_in_folder_names_keep_their_zeros(spark, tmp_path):
    parquet(tmp_path / "day=2024-05-01/src=007/a.parquet", dst=[1])
    parquet(tmp_path / "day=2024-05-01/src=7/a.parquet", dst=[2])
    write(tmp_path / "day=2024-05-02/src=7/a.parquet", "still being written")
    assert read(spark, tmp_path, where="day = '2024-05-01'").edges == [("007", 1), ("7", 2)]


@pytest.mark.parametrize(("form", "kept"), [("parquet", 0), ("parquet", 0.5), ("orc", 0.5)])
def test_a_cut_file_is_named_whatever_the_session_ignores(spark, tmp_path, form, kept):
    spark.range(0, 99, 1, 1).selectExpr("id src", "id dst").write.save(f"{tmp_path}/e", form)
    whole = next((tmp_path / "e").glob("part-*")).read_bytes()
    write(tmp_path / f"e/z cut.{form}", whole[: int(kept * len(whole))])
    with (
        setting(spark, "spark.sql.files.ignoreCorruptFiles", "true"),
        pytest.raises(InputError, match=f"z cut.{form}.*truncated"),
    ):
        read(spark, tmp_path / "e")


def test_a_random_condition_chooses_rows_and_not_folders(spark, tmp_path):
    for day in range(8):
        parquet(tmp_path / f"day={day}/a.parquet", src=range(99), dst=range(99))
    assert len({row[2] for row in read(spark, tmp_path, where="rand(1) < 0.3").rows}) == 8


def test_the_files_of_a_delta_table_are_not_taken_for_its_rows(spark, tmp_path):
    parquet(tmp_path / "day=1/a.parquet", src=[1], dst=[2])
    write(tmp_path / "_delta_log/0.json", "{}")
    for source in (tmp_path, tmp_path / "day=1"):
        with pytest.raises(InputError, match="--format delta"):
            read(spark, source)


def test_a_table_and_another_source(spark, tmp_path):
    edges = spark.range(3).selectExpr("id AS target", "nullif(id, 0) AS source")
    edges.write.saveAsTable("links_to_read", "orc", path=str(tmp_path / "t"))
    try:
        found = read(spark, "table:links_to_read", where="target < 2")
        assert found.edges == [(1, 1)]
        assert found.bad[0]["file"].startswith(f"{tmp_path}/t/part-")
        assert input_paths(spark, "table:links_to_read")[-1].endswith(f"{tmp_path}/t")
    finally:
        spark.sql("DROP TABLE links_to_read")
    source = "org.apache.spark.sql.execution.datasources.orc"
    options = {"pathGlobFilter": "*.orc"}
    write(tmp_path / "t/notes.txt", "not ORC")
    assert read(spark, tmp_path / "t", format=source, reader_options=options).edges == [
        (1, 1),
        (2, 2),
    ]


@pytest.mark.parametrize(
    ("source", "given", "cause"),
    [
        ("absent", {}, "absent"),
        ("*.csv", {}, r"\*\.csv"),
        ("e.parquet", {"format": "nonesuch"}, "nonesuch"),
        ("e.parquet", {"separator": ","}, "--separator does not apply"),
        ("e.parquet", {"where": "day = 1"}, "--where.*day"),
        ("e.parquet", {"where": "src >"}, "--where"),
        ("e.parquet", {"where": "raise_error(string(src)) IS NULL"}, "--where.*failed"),
    ],
)
def test_a_refusal_is_one_line_that_names_the_cause(spark, tmp_path, capfd, source, given, cause):
    parquet(tmp_path / "e.parquet", src=[1], dst=[2])
    with pytest.raises(InputError, match=cause) as refusal:
        read(spark, tmp_path / source, **given)
    assert "\n" not in str(refusal.value)
    assert "stacktrace" not in capfd.readouterr().err


def test_a_dataframe_with_empty_ids_void_and_twin_columns(spark):
    frame = spark.range(2).selectExpr("repeat('a', id) src", "id dst", "null x", "id w", "1 W")
    found = collect(from_frame(frame, ReadOptions()))
    assert (found.rows, len(found.bad)) == ([("a", 1, None, 1, 1)], 1)
    assert found.table.frame.dtypes[2:5] == [("x", "string"), ("w", "bigint"), ("W_2", "int")]


def test_a_failure_that_is_not_the_inputs_stays_what_it_is(spark):
    table = from_frame(spark.range(1).selectExpr("id src", "id dst"), ReadOptions())
    with pytest.raises(Exception, match="full disk") as failure, table.reading():
        table.frame.selectExpr("raise_error('full disk')").collect()
    assert not isinstance(failure.value, InputError)

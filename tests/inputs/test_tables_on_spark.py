"""Parquet, ORC, catalog tables, other sources and DataFrames."""

import datetime
import json
import random
import struct

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from clugp_spark.errors import InputError
from clugp_spark.inputs import from_frame, input_paths, read_edges
from clugp_spark.options.reading import ReadOptions
from tests.inputs.bvgraph_encoder import edges_of, encode, web_like
from tests.inputs.through_spark import collect, read, setting, write

NOON = datetime.datetime(2024, 5, 1, 12)


def mounted(folder):
    """Reader options with which the folder is viewfs://lake/mount, which only Hadoop can open."""
    link = "fs.viewfs.mounttable.lake.link./mount"
    return {link: folder.as_uri(), "fs.viewfs.impl.disable.cache": "true"}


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


@pytest.mark.parametrize("scheme", ["", pytest.param("viewfs://lake", marks=pytest.mark.slow)])
def test_the_files_of_a_table_are_not_taken_for_its_rows(spark, tmp_path, scheme):
    """Under another scheme, Spark is asked for the logs instead of the disk."""
    logs = {"delta": "_delta_log/0.json", "iceberg": "metadata/v1.metadata.json"}
    for form, log in logs.items():
        parquet(tmp_path / form / "t/data/day=1/a.parquet", src=[1], dst=[2])
        write(tmp_path / form / "t" / log, "{}")
    parquet(tmp_path / "plain/t/a.parquet", src=[1], dst=[2])
    given = {"reader_options": mounted(tmp_path) if scheme else {}}
    root = f"{scheme}/mount" if scheme else tmp_path
    sources = ["delta", "delta/*/data/*/*.parquet", "iceberg/t/data"]
    for source in sources + ["delta/t/data/day=1", "iceberg"] * (not scheme):
        form = source.partition("/")[0]
        with pytest.raises(InputError, match=f"{form}/t, a table in the {form} format"):
            read(spark, f"{root}/{source}", **given)
    with pytest.raises(InputError, match=r"delta format.*connector"):
        read(spark, f"{root}/delta/t", **given)
    assert read(spark, f"{root}/plain", **given).edges == [(1, 2)]
    assert read(spark, f"{root}/delta", format="parquet", **given).edges == [(1, 2)]


def test_parquet_takes_one_job_before_the_scan(spark, tmp_path):
    for day in range(3):
        parquet(tmp_path / f"day={day}/a.parquet", src=[1], dst=[2])
    context = spark.sparkContext
    context.setLocalProperty("spark.jobGroup.id", tmp_path.name)
    try:
        read_edges(spark, str(tmp_path), ReadOptions())
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    assert len(context.statusTracker().getJobIdsForGroup(tmp_path.name)) <= 1


@pytest.mark.slow
def test_parquet_that_spark_refuses_is_read_with_arrow(spark, tmp_path):
    noon = pa.array([NOON], pa.timestamp("ns"))
    parquet(tmp_path / "day=1/a.parquet", src=pa.array([1], pa.int32()), dst=[2], at=noon)
    parquet(tmp_path / "day=2/a.parquet", src=[2**40, None], dst=[3, 4])
    for source, given in (tmp_path, {}), ("viewfs://lake/mount", mounted(tmp_path)):
        found = read(spark, source, reader_options=given)
        assert found.rows == [(1, 2, NOON, 1), (2**40, 3, None, 2)]
        assert found.bad[0]["file"].endswith("/day=2/a.parquet")


def test_vertices_beside_edges_are_named(spark, tmp_path):
    parquet(tmp_path / "edges/a.parquet", src=[1], dst=[2])
    parquet(tmp_path / "vertices/a.parquet", id=[1])
    with pytest.raises(InputError, match=f"vertices/a.parquet holds vertices.*{tmp_path}/edges"):
        read(spark, tmp_path)


@pytest.mark.slow
def test_a_bvgraph_across_splits_and_under_any_of_its_names(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("clugp_spark.inputs.bvgraph.PIECE_EDGES", 1000)  # for several tasks
    lists = web_like(1500, random.Random(3))
    data, properties = encode(lists)
    write(tmp_path / "g.graph", data)
    write(tmp_path / "g.properties", properties)
    with setting(spark, "spark.sql.files.maxPartitionBytes", str(len(data) // 3)):
        assert read(spark, tmp_path).edges == edges_of(lists)
    named = read_edges(spark, str(tmp_path / "g"), ReadOptions(format="bvgraph"))
    assert named.understood["arcs"] == sum(map(len, lists))
    write(tmp_path / "g.graph", data[:-1])
    with pytest.raises(InputError, match=r"g\.graph.*truncated"):
        read(spark, tmp_path / "g.graph")
    (tmp_path / "g.properties").unlink()
    with pytest.raises(InputError, match=r"\.properties file beside it"):
        read(spark, tmp_path / "g.graph")


def test_ends_in_structs_and_lists(spark):
    frame = spark.sql("SELECT named_struct('id', 1) start, named_struct('ids', array(2, 3)) end")
    with pytest.raises(InputError, match=r"--src start\.id --dst end\.ids"):
        from_frame(frame, ReadOptions())
    assert collect(from_frame(frame, ReadOptions("start.id", "end.ids"))).edges == [(1, 2), (1, 3)]
    links = spark.sql("SELECT 1 page, array(named_struct('to', 2), named_struct('to', 3)) links")
    assert collect(from_frame(links, ReadOptions("page", "links.to"))).edges == [(1, 2), (1, 3)]
    texts = spark.sql("SELECT * FROM VALUES (1, '[2, 3]'), (2, '[]'), (3, null) AS t(page, links)")
    options = ReadOptions(format="adjacency", id_type="integer")
    assert collect(from_frame(texts, options)).edges == [(1, 2), (1, 3)]


def test_typed_ids_that_are_numbers_in_disguise(spark):
    rows = "('1', 2d), ('2.0', 3d), ('1e+05', 4d), ('NaN', 5d), ('6', double('NaN')), ('7', .5d)"
    frame = spark.sql(f"SELECT * FROM VALUES {rows} AS t(src, dst)")
    with pytest.raises(InputError, match=r"'dst'.*--id-type integer"):
        from_frame(frame, ReadOptions())
    found = collect(from_frame(frame, ReadOptions(id_type="integer")))
    assert (found.edges, len(found.bad)) == ([(1, 2), (2, 3), (100_000, 4)], 3)
    mixed = collect(from_frame(frame.selectExpr("src", "1 AS dst"), ReadOptions()))
    assert sorted(json.loads(bad["row"])["src"] for bad in mixed.bad) == ["2.0", "NaN"]


def test_a_header_with_two_id_spaces_makes_the_table_bipartite(spark):
    frame = spark.sql("SELECT 1 `:START_ID(Author)`, binary('a') `:END_ID(Book)`")
    table = from_frame(frame, ReadOptions())
    assert (table.bipartite, table.understood["id_type"]) == (True, "binary")
    same = frame.selectExpr("`:START_ID(Author)`", "2 `:END_ID(Book)`")
    assert not from_frame(same, ReadOptions(bipartite=False)).bipartite


def test_a_bad_row_with_a_geometry_is_shown(spark):
    if not spark.catalog.functionExists("st_geomfromwkb"):
        pytest.skip("this Spark has no geometry type")
    point = struct.pack("<bIdd", 1, 1, 1.5, 2.5)
    shape = f"st_geomfromwkb(X'{point.hex()}') shape"
    frame = spark.range(2).selectExpr("nullif(id, 0) src", "id dst", shape)
    found = collect(from_frame(frame, ReadOptions()))
    assert (found.rows[0][2].getBytes(), found.bad[0]["row"]) == (point, '{"src":null,"dst":0}')


@pytest.mark.parametrize("table", [pa.table({"src": [1]}), pa.table({"src": [1]}).to_pandas()])
def test_other_tables_are_told_how_to_become_a_dataframe(table):
    with pytest.raises(InputError, match=r"not a (pandas|pyarrow) .*spark\.createDataFrame"):
        from_frame(table, ReadOptions())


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

"""A result with fewer rows than its report is never published, and replaces nothing."""

from pathlib import Path

import pytest
from pyspark.sql import DataFrameWriter

import clugp_spark as clugp
from clugp_spark.results.loading import read_report
from clugp_spark.results.side_outputs import check_side_output
from tests.filesystem.publisher import publish
from tests.results.results import matching, report_of, snapshot


@pytest.fixture
def old(tmp_path):
    """The files of an earlier result in `tmp_path`."""
    publish(tmp_path, report_of([1]).to_json())
    return snapshot(tmp_path)


@pytest.fixture
def lose(tmp_path, monkeypatch):
    """Make a file that matches a pattern vanish, as one does whose task was never committed."""
    write = DataFrameWriter.parquet

    def arrange(pattern):
        def lossy(writer, path):
            write(writer, path)
            for file in tmp_path.glob(pattern):
                file.unlink()

        monkeypatch.setattr(DataFrameWriter, "parquet", lossy)

    return arrange


@pytest.mark.parametrize(
    ("through_hadoop", "lost", "said"),
    [
        (False, "edges/partition_id=1", "partition 1 has 0 rows where the report says 1"),
        (True, "edges/partition_id=0", "partition 0 has 0 rows where the report says 2"),
        (False, "vertices", "no file of the vertices"),
    ],
)
def test_a_file_that_is_not_committed(
    spark, tmp_path, mounted, old, lose, through_hadoop, lost, said
):
    lose(f"_clugp-run-*/new/{lost}/*.parquet")
    with pytest.raises(clugp.ClugpError, match=f"{said}.*unchanged"):
        matching(spark, [2, 1]).write(mounted if through_hadoop else tmp_path, overwrite=True)
    assert snapshot(tmp_path) == old


def test_a_write_in_place_counts_before_it_touches_anything(spark, tmp_path, old, without_file_api):
    whole = matching(spark, [2, 1], skipped_rows=2)
    short = clugp.Result(whole.edges, whole.vertices, whole.report, whole.skipped.limit(1))
    with pytest.raises(clugp.ClugpError, match=r"skipped rows has 1 rows.*unchanged"):
        short.write(tmp_path, overwrite=True)
    assert snapshot(tmp_path) == old


def test_a_write_in_place_that_loses_a_file_has_no_report(spark, tmp_path, without_file_api, lose):
    lose("edges/partition_id=1/*.parquet")
    with pytest.raises(clugp.ClugpError, match="partition 1 has 0 rows"):
        matching(spark, [2, 1]).write(tmp_path)
    with pytest.raises(clugp.InputError, match="not a whole result"):
        read_report(tmp_path)


def test_a_loaded_result_is_read_strictly(spark, tmp_path):
    lenient = spark.newSession()
    lenient.conf.set("spark.sql.files.ignoreMissingFiles", "true")
    matching(lenient, [2, 1]).write(tmp_path)
    loaded = clugp.load(lenient, tmp_path)
    next(Path(tmp_path).glob("edges/partition_id=1/*.parquet")).unlink()
    with pytest.raises(Exception, match="does not exist"):
        loaded.edges.collect()


def test_the_output_of_another_command_is_counted_too(spark, tmp_path, lose):
    rows = spark.range(0, 4, 1, 2)
    check_side_output(spark, tmp_path, "run", False).write_parquet(rows, 4)
    before = snapshot(tmp_path)
    lose("_clugp-run-*/new/part-00001-*")
    with pytest.raises(clugp.ClugpError, match="2 of 4 rows arrived"):
        check_side_output(spark, tmp_path, "run", True).write_parquet(rows, 4)
    assert snapshot(tmp_path) == before

import json
import shutil
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.sql import functions as F

import clugp_spark as clugp
from clugp_spark.inputs import from_frame
from clugp_spark.inputs.partition_column import read_labels
from clugp_spark.options.reading import ReadOptions
from clugp_spark.results.audit import cap_fields, differences, vertex_faults
from tests.cli.commands import failure, printed, refusal
from tests.display.examples import assignment, report_of
from tests.results.test_version_1 import RESULT as VERSION_1

ROWS = assignment(4, 300, ["007", "7", "NULL"])
COUNTS = ("edges", "vertices", "replicas", "k", "partition_edges", "partition_replicas")


@pytest.fixture(scope="module")
def original(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate")
    src, dst, _ = zip(*ROWS, strict=True)
    pq.write_table(pa.table({"a.b": src, "c`d": dst}), folder / "edges.parquet")
    edges = spark.read.parquet(str(folder / "edges.parquet"))
    with clugp.partition(edges, 4, algorithm="hash", shards=2, src="a.b", dst="c`d") as result:
        result.write(folder / "result")
    return folder / "result"


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original, tmp_path / "result", ignore=shutil.ignore_patterns("*.crc"))


def labels(spark, values, k=None, skip_bad=False):
    frame = spark.range(0, 1, 1, 1).selectExpr(
        "id AS src", "id AS dst", f"explode(array({values})) AS Part"
    )
    return read_labels(from_frame(frame, ReadOptions(), keep_partition=True), None, k, skip_bad)


def test_a_whole_result_agrees_with_its_report(spark, original, capsys):
    found = json.loads(printed(capsys, "evaluate", original, "--json"))
    assert (found["agrees"], found["disagreements"], found["edges"]) == (True, [], len(ROWS))


def test_edges_that_changed_places_are_caught_though_every_load_is_right(spark, copy, capsys):
    one, other = (next((copy / f"edges/partition_id={p}").glob("*.parquet")) for p in (0, 1))
    first, second = pq.read_table(one), pq.read_table(other)
    pq.write_table(pa.concat_tables([second[:9], first[9:]]), one)
    pq.write_table(pa.concat_tables([first[:9], second[9:]]), other)
    streams = failure(capsys, 1, "evaluate", copy)
    assert "the vertex table differs from the edges" in streams.out
    assert "partition_edges" not in streams.out
    assert "disagrees with its own report" in streams.err


def test_a_partial_result_is_not_taken_for_another_tools_table(spark, copy, capsys):
    shutil.rmtree(copy / "report")
    assert "not a whole result" in refusal(capsys, "evaluate", copy)


def test_a_result_is_not_filtered(spark, original):
    with pytest.raises(clugp.InputError, match="--where does not apply to a result"):
        clugp.evaluate(original, k=4, where="1 = 0")


def test_faults_of_the_vertex_table_are_named(spark, original):
    result = clugp.load(spark, original)
    whole = result.vertices
    spoiled = whole.withColumn("master", F.lit(9)).union(whole.where("id = '007'"))
    twice, astray, masters = vertex_faults(spoiled, whole, result.report)
    assert twice.endswith("for 1 vertex, such as '007'")
    assert astray.endswith(f"for {result.report.vertices} vertices")
    assert masters.startswith("partition_masters[0]")
    (lacking,) = vertex_faults(whole.drop("degree"), whole, result.report)
    assert lacking.endswith("degree bigint")


def test_every_kind_of_figure_in_a_report_is_compared():
    report = report_of([(1, 2, 0), (2, 3, 1)], 2)
    found = {
        "replication_factor": 4 / 3,
        "partition_edges": [1, 1],
        "shared_vertices": [[0, 1], [1, 0]],
        **cap_fields(report, [1, 1]),
    }
    assert list(differences(report, found)) == []
    wrong = {"partition_edges": [1], "shared_vertices": [[0, 1], [5, 0]], "within_cap": False}
    assert list(differences(replace(report, replication_factor=1.3333, cap=7, **wrong), found)) == [
        f"replication_factor: the report says 1.3333, the recount {4 / 3}",
        "partition_edges[1]: the report says nothing, the recount 1",
        "shared_vertices[1][0]: the report says 5, the recount 1",
        "cap: the report says 7, the recount 2",
        "within_cap: the report says False, the recount True",
    ]


def test_another_tools_text_file_is_counted(spark, tmp_path, capsys):
    table = tmp_path / "edges.txt"
    table.write_text("".join(f"{src} {dst} {partition + 1}\n" for src, dst, partition in ROWS))
    command = ["evaluate", table, "--id-type", "string"]
    assert "--partition-column" in refusal(capsys, *command)
    found = json.loads(printed(capsys, *command, "--partition-column=3", "-k4", "--json"))
    expected = report_of(ROWS, 4).to_dict()
    for name in (
        *COUNTS,
        "replication_factor",
        "hash_replication_factor",
        "balance",
        "vertex_balance",
    ):
        assert found[name] == pytest.approx(expected[name]), name
    assert found["agrees"] is None


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ("0, null", "null"),
        ("0, -1", "-1"),
        ("0d, 1.5d", "1.5"),
        ("'0', 'x'", "x"),
        ("65536", "65536"),
    ],
)
def test_a_value_that_is_no_partition_is_named(spark, values, shown):
    with pytest.raises(clugp.InputError, match=f"in 1 row the column 'Part' .* such as '{shown}'"):
        labels(spark, values)


def test_whole_numbers_of_any_type_are_partitions_and_bad_ones_can_be_skipped(spark):
    labelled = labels(spark, "'0', ' 02 ', '5.0', '99999999999999999999', ''", skip_bad=True)
    assert (labelled.k, labelled.skipped_rows) == (6, 2)
    assert [row.partition_id for row in labelled.table.frame.collect()] == [0, 2, 5]


def test_k_may_add_empty_partitions_but_not_hide_full_ones(spark):
    assert labels(spark, "0, 4", k=8).k == 8
    with pytest.raises(clugp.InputError, match="from 0 to 4, which do not fit -k 4"):
        labels(spark, "0, 4", k=4)


@pytest.mark.slow
def test_a_result_of_the_first_release_agrees_with_its_report(spark):
    recount = clugp.evaluate(VERSION_1, spark=spark)
    assert recount.disagreements == []
    assert recount.vertex_balance == 3 * max(recount.partition_replicas) / 9

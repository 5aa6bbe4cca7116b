"""`--previous` on real Spark."""

import json
import shutil
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from pyspark.sql import functions as F

import clugp_spark as clugp
from tests.api.checks import assert_whole
from tests.api.frames import DST, SRC, stored
from tests.cli.commands import printed, refusal
from tests.results.test_version_1 import LINKS
from tests.results.test_version_1 import RESULT as VERSION_1

#: One edge is repeated too often for one partition.
TABLE = pa.table(
    {
        "src": [f"u{end}" for end in SRC[:900]] + ["a"] * 600,
        "dst": [f"u{end}" for end in DST[:900]] + ["b"] * 600,
        "weight": np.arange(1500),
    }
)


@pytest.fixture(scope="module")
def yesterday(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("updates")
    with clugp.partition(stored(spark, folder / "in", [TABLE]), 4) as result:
        result.write(folder / "out")
    return folder


def changes(report):
    return report.added_edges, report.removed_edges, report.moved_edges


def test_an_unchanged_table_gets_each_rows_own_partition_back(spark, yesterday):
    old = clugp.load(spark, yesterday / "out")
    assert changes(old.report) == (None, None, None)
    rows = old.edges.collect()
    assert len({row.partition_id for row in rows if row.src == "a"}) > 1
    given = spark.read.parquet(str(yesterday / "in")).orderBy(F.rand()).repartition(3)
    with clugp.partition(given, previous=old, task_memory="256k", shards=1) as result:
        assert sorted(result.edges.collect()) == sorted(rows)
    assert (result.report.k, *changes(result.report)) == (4, 0, 0, 0)


def test_the_command_updates_a_result_in_place(spark, yesterday, tmp_path, capsys):
    out = shutil.copytree(yesterday / "out", tmp_path / "out")
    before = Counter(map(tuple, clugp.load(spark, out).edges.drop("weight").collect()))
    added = pa.table({"src": ["new"] * 7, "dst": list("abcdefg"), "weight": [0] * 7})
    today = pa.concat_tables([TABLE[10:-5].set_column(2, "weight", [-np.arange(1485)]), added])
    given = stored(spark, tmp_path / "in", [today])
    command = ["partition", tmp_path / "in", out, "--previous", out]
    assert "--overwrite" in refusal(capsys, *command)
    report = json.loads(printed(capsys, *command, "--overwrite", "--json"))
    result = clugp.load(spark, out)
    rows = assert_whole(result, given)
    stayed = before & Counter((row.src, row.dst, row.partition_id) for row in rows)
    assert changes(result.report)[:2] == (7, 15)
    assert 1485 - stayed.total() <= report["moved_edges"] <= 15
    assert "7 edges added, 15 removed" in str(result.report)


@pytest.mark.slow
def test_spark_and_arrays_agree_when_k_shrinks(spark, tmp_path):
    src, dst = np.unique(np.c_[SRC, DST], axis=0)[np.random.default_rng(0).permutation(4000)].T
    options = {"bipartite": True, "shards": 2, "task_memory": "1m"}
    table = pa.table({"src": src, "dst": dst})
    with clugp.partition(stored(spark, tmp_path / "old", [table[:3900]]), 5, bipartite=True) as old:
        home = {(row.src, row.dst): row.partition_id for row in old.edges.collect()}
        given = stored(spark, tmp_path / "new", [table[50:]])
        with clugp.partition(given, 4, previous=old, **options) as result:
            rows = assert_whole(result, given)
    src, dst = src[50:], dst[50:]
    previous = np.array([home.get(edge, -1) for edge in zip(src, dst, strict=True)])
    parts = clugp.partition_arrays(src, dst, 4, previous=previous, **options)
    assert Counter(map(tuple, rows)) == Counter(zip(src, dst, parts, strict=True))
    assert changes(result.report) == (100, 50, ((previous >= 0) & (previous != parts)).sum())


@pytest.mark.slow
def test_a_version_1_result_with_other_columns_is_updated(spark):
    names = [clugp.load(spark, VERSION_1).report.options[end] for end in ("src", "dst")]
    given = spark.createDataFrame([(*link[:2], 0.5) for link in LINKS[1:]], [*names, "score"])
    with clugp.partition(given, previous=VERSION_1, src=names[0], dst=names[1]) as result:
        assert (result.report.k, *changes(result.report)[:2]) == (3, 0, 1)


def test_a_previous_result_that_does_not_suit_is_refused(spark, yesterday, tmp_path):
    numbers = spark.range(3).selectExpr("id AS src", "id AS dst")
    with pytest.raises(clugp.InputError, match=r"type bigint, but .* the type string"):
        clugp.partition(numbers, previous=yesterday / "out")
    texts = numbers.selectExpr("string(src)", "string(dst)")
    with pytest.raises(clugp.InputError, match="shares no edge"):
        clugp.partition(texts, previous=yesterday / "out")
    with pytest.raises(clugp.NoReportError, match=r"does not exist.*drop --previous"):
        clugp.partition(texts, previous=tmp_path / "absent")
    with pytest.raises(clugp.InputError, match="not a DataFrame"):
        clugp.partition(texts, previous=texts)


@pytest.mark.slow
def test_a_previous_result_that_lost_a_file_is_refused(spark, yesterday, tmp_path):
    torn = shutil.copytree(yesterday / "out", tmp_path / "out")
    shutil.rmtree(torn / "edges/partition_id=1")
    with pytest.raises(clugp.InputError, match=r"not whole: .* report says 1,500"):
        clugp.partition(spark.read.parquet(str(yesterday / "in")), previous=torn)

"""The workloads on Spark: ids of every kind, and what the engine really moves."""

from itertools import product
from pathlib import Path

import pytest
from pyspark.sql import functions as F

import clugp_spark as clugp
from clugp_spark.workloads import keys, steps
from clugp_spark.workloads.staging import SparkShelf
from tests.workloads import reference
from tests.workloads.results import AWKWARD, placed_result, renamed

NAMES = ["", "null", "007", "7", "Ünï", "a b", "zebra", "10", "9", "#"]


def values(computed):
    rows = computed.vertices.collect()
    assert len(rows) == computed.report.vertices
    return dict(map(tuple, rows))


@pytest.fixture
def colliding_hashes(monkeypatch):
    """Under the first salt, ids of one length have one hash."""
    sound = keys.salted_hash

    def weak(vertex, salt):
        return sound(vertex, salt) if salt else F.length(vertex).cast("long")

    monkeypatch.setattr(keys, "salted_hash", weak)


def test_pagerank_of_string_ids_whose_hashes_collide(spark, colliding_hashes):
    placed = renamed(AWKWARD, NAMES.__getitem__)
    result = placed_result(spark, placed, 5, "string", ends=("from.page", "to `page`"))
    with clugp.pagerank(result, iterations=2, tasks=3) as computed:
        assert computed.vertices.dtypes == [("id", "string"), ("rank", "double")]
        assert values(computed) == pytest.approx(reference.ranks_after(placed, 2), abs=1e-14)
    assert not computed.report.converged
    assert computed.report.values_exchanged == 2 * 2 * reference.mirrors(placed)
    with pytest.raises(clugp.ClugpError, match="closed"):
        computed.vertices.count()


def test_components_are_named_by_their_least_string(spark, colliding_hashes):
    """The targets are integers, which the result has read as text."""
    placed = [("a", 9, 0), ("b", 9, 1), ("b", 10, 1), ("007", 8, 0), ("x", 7, 1)]
    result = placed_result(spark, renamed(placed, str), 2, "string")
    edges = result.edges.withColumn("dst", F.col("dst").cast("int"))
    with clugp.components(clugp.Result(edges, result.vertices, result.report)) as computed:
        assert values(computed) == reference.components(renamed(placed, str))
    assert computed.report.converged


def test_an_empty_graph_has_no_ranks(spark):
    with clugp.pagerank(placed_result(spark, [], 3, "int")) as computed:
        assert computed.vertices.dtypes == [("id", "int"), ("rank", "double")]
        assert values(computed) == {}
    assert computed.report.converged


def shuffled_bytes(spark):
    context = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    return context.statusStore().executorList(True).head().totalShuffleWrite()


def test_iterations_shuffle_no_edges_and_grow_neither_plan_nor_files(spark, tmp_path, monkeypatch):
    placed = [(src, dst, (src + dst) % 4) for src, dst in product(range(300), repeat=2)]
    plans, shuffled, files, tasks = [], [], [], []
    keep = SparkShelf.keep

    def watched(shelf, name, flow):
        before = shuffled_bytes(spark)
        keep(shelf, name, flow)
        shuffled.append(shuffled_bytes(spark) - before)
        plans.append(flow.source._jdf.queryExecution().analyzed().treeString().count("\n"))
        files.append(len(list(Path(tmp_path).rglob("*.parquet"))))
        tasks.append(shelf.visit([("layout", steps.FIXED)], None).source.rdd.getNumPartitions())

    monkeypatch.setattr(SparkShelf, "keep", watched)
    result = placed_result(spark, [*placed, (0, 300, 0)], 4)
    with clugp.pagerank(result, iterations=4, tolerance=0, work_dir=tmp_path) as computed:
        last = computed.report.iterations[-1]

    # Spark's own count: half of the exchange and the carried state, with a header for each block.
    reported = last.bytes // 2 + last.carried_bytes
    assert reported <= shuffled[-1] <= reported + 8000 < len(placed) < shuffled[0]
    assert plans[2] == plans[3] == plans[4]
    assert files[2] == files[3] == files[4]
    assert set(tasks) == {2}
    assert not list(tmp_path.iterdir())

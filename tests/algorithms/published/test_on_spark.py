"""On Spark, with several shards, each algorithm gives what it gives in memory."""

import numpy as np
import pytest

import clugp_spark as clugp
from tests.algorithms.published.helpers import columns, run

EDGES = sorted({(page // 5, (page // 5 + page * page % 31) % 300) for page in range(1500)})
SHARDED = {"k": 7, "shards": 3, "imbalance": 1.0}


def on_spark(spark, rows, schema, **options):
    shuffled = [rows[index] for index in np.random.default_rng(0).permutation(len(rows))]
    with clugp.partition(spark.createDataFrame(shuffled, schema), **options) as result:
        placed = {tuple(row[:-1]): row.partition_id for row in result.edges.collect()}
        return [placed[row] for row in rows], result.report


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "clugp-paper", "batch_size": 8},
        {"algorithm": "hdrf"},
        pytest.param({"algorithm": "dbh"}, marks=pytest.mark.slow),
        pytest.param({"algorithm": "clugp-paper", "placement": "greedy"}, marks=pytest.mark.slow),
        pytest.param({"algorithm": "mint", "stream_order": "bfs"}, marks=pytest.mark.slow),
        pytest.param({"algorithm": "greedy"}, marks=pytest.mark.slow),
        pytest.param({"algorithm": "grid"}, marks=pytest.mark.slow),
        pytest.param({"algorithm": "hash"}, marks=pytest.mark.slow),
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_spark_gives_the_assignment_and_details_of_the_flow_in_memory(spark, options):
    found, report = on_spark(spark, EDGES, "src long, dst long", **SHARDED, **options)
    expected, details = run(columns(EDGES), **SHARDED, **options)
    assert found == expected.tolist()
    assert report.details == details
    assert report.within_cap == (options["algorithm"] not in ("dbh", "grid", "hash"))


def test_a_column_orders_the_stream(spark):
    crawl = sorted((v % 11, u, v) for u, v in EDGES)
    options = {"algorithm": "clugp-paper", **SHARDED}
    found, _ = on_spark(spark, crawl, "seen int, src long, dst long", order_by="seen", **options)
    assert found == run(columns([row[1:] for row in crawl]), **options)[0].tolist()

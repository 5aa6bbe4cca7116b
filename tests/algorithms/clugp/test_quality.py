"""Limits on the replication factor, a little above what the algorithm reaches."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from clugp_spark.kernels.web import draw_edges
from tests.algorithms.published.helpers import run


def replication_factor(src, dst, k, shards):
    partition, _ = run({"src": src, "dst": dst}, chunks=4, k=k, shards=shards)
    ids, vertex = np.unique(np.r_[src, dst], return_inverse=True)
    return (1 + np.count_nonzero(np.diff(np.sort(vertex * k + np.tile(partition, 2))))) / len(ids)


@pytest.mark.parametrize(
    ("graph", "k", "shards", "limit"),
    [
        ("cnr-2000", 4, 1, 1.003),
        ("cnr-2000", 32, 1, 1.015),
        ("cnr-2000", 256, 1, 1.073),
        ("cnr-2000", 32, 4, 1.019),
        ("cnr-2000", 32, 16, 1.017),
        ("cnr-2000", 256, 16, 1.082),
        ("web-NotreDame", 4, 1, 1.008),
        ("web-NotreDame", 32, 1, 1.030),
        ("web-NotreDame", 256, 1, 1.081),
        ("web-NotreDame", 32, 16, 1.038),
        ("soc-Slashdot0902", 4, 1, 1.25),
        ("soc-Slashdot0902", 32, 1, 1.945),
        ("soc-Slashdot0902", 256, 1, 2.89),
        ("soc-Slashdot0902", 32, 16, 2.16),
    ],
)
def test_public_graphs_with_opaque_ids(shared, graph, k, shards, limit):
    table = pq.read_table(shared / "graphs" / f"{graph}.parquet")
    ids = np.random.default_rng(7).integers(-(2**63), 2**63 - 1, 400_000)
    assert (
        replication_factor(ids[table["src"].to_numpy()], ids[table["dst"].to_numpy()], k, shards)
        <= limit
    )


@pytest.mark.parametrize(("shards", "limit"), [(1, 1.070), (4, 1.079), (16, 1.082)])
def test_a_generated_web_graph(shards, limit):
    assert replication_factor(*draw_edges(300_000, 0, 300_000, 1), 16, shards) <= limit


@pytest.mark.parametrize(("shards", "limit"), [(1, 1.024), (4, 1.028), (16, 1.024)])
def test_a_grid(shards, limit):
    cells = np.arange(300 * 300).reshape(300, 300)
    src, dst = np.r_[cells[1:].flat, cells[:, 1:].flat], np.r_[cells[:-1].flat, cells[:, :-1].flat]
    assert replication_factor(src, dst, 16, shards) <= limit

"""Limits on the replication factor, a little above what the algorithm reaches."""

import numpy as np
import pytest

from clugp_spark.kernels.web import draw_edges
from tests.algorithms.clugp.graphs import lake_form
from tests.algorithms.clugp.naive import replicas_by_partition
from tests.algorithms.published.helpers import run


def replication_factor(src, dst, k, shards, **options):
    partition, _ = run({"src": src, "dst": dst}, chunks=4, k=k, shards=shards, **options)
    assert np.bincount(partition, minlength=k).min() >= len(src) // (2 * k)
    replicas, vertices = replicas_by_partition(src, dst, partition)
    return replicas.sum() / vertices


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
        ("soc-Slashdot0902", 32, 16, 2.02),
        ("sx-mathoverflow", 32, 16, 1.787),
    ],
)
def test_public_graphs_with_opaque_ids(shared, graph, k, shards, limit):
    assert replication_factor(*lake_form(shared, graph), k, shards) <= limit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "shards", "limit"),
    [
        ("cnr-2000", 358, 1.025),
        ("web-NotreDame", 16, 1.035),
        ("web-NotreDame", 75, 1.045),
        ("soc-Slashdot0902", 75, 2.1),
    ],
)
def test_the_scale_model(shared, graph, shards, limit):
    """Each task's budget is to the graph as the default is to `shards` x 3.7 million edges."""
    src, dst = lake_form(shared, graph)
    assert replication_factor(src, dst, 32, shards, task_memory=640 * len(src) // shards) <= limit


@pytest.mark.parametrize(("shards", "limit"), [(1, 1.070), (4, 1.079), (16, 1.082)])
def test_a_generated_web_graph(shards, limit):
    assert replication_factor(*draw_edges(300_000, 0, 300_000, 1), 16, shards) <= limit


@pytest.mark.parametrize(("shards", "limit"), [(1, 1.024), (4, 1.028), (16, 1.024)])
def test_a_grid(shards, limit):
    cells = np.arange(300 * 300).reshape(300, 300)
    src, dst = np.r_[cells[1:].flat, cells[:, 1:].flat], np.r_[cells[:-1].flat, cells[:, :-1].flat]
    assert replication_factor(src, dst, 16, shards) <= limit

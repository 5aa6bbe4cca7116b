"""Starting from a previous assignment."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark import partition_arrays
from clugp_spark.kernels.web import draw_edges
from tests.algorithms.clugp.graphs import lake_form
from tests.algorithms.clugp.naive import replicas_by_partition
from tests.algorithms.clugp.test_properties import OPTIONS, assert_balanced
from tests.algorithms.published.helpers import columns, graphs


def replicas(src, dst, partition):
    return replicas_by_partition(src, dst, partition)[0].sum()


@given(graphs(300), OPTIONS, st.integers(0, 99))
def test_any_previous_assignment_ends_balanced_whatever_the_row_order(edges, options, seed):
    random, (src, dst) = np.random.default_rng(seed), columns(edges).values()
    previous, order = random.integers(-1, 5, len(src)), random.permutation(len(src))
    first = partition_arrays(src, dst, previous=previous, **options)
    second = partition_arrays(src[order], dst[order], previous=previous[order], **options)
    assert_balanced(first, options["k"], options["imbalance"])
    rows = np.c_[src, dst, previous]
    assert sorted(np.c_[rows, first].tolist()) == sorted(np.c_[rows[order], second].tolist())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shards": 5},
        {"shards": 8, "task_memory": "1m"},
        {"shards": 3, "vertex_imbalance": 1.1},
        {"shards": 3, "keep_together": "target"},
    ],
)
def test_nothing_moves_if_nothing_changed(options):
    src, dst = draw_edges(50_000, 0, 50_000, 0)
    first = partition_arrays(src, dst, 8, **options)
    assert np.array_equal(partition_arrays(src, dst, 8, previous=first, **options), first)


@pytest.mark.parametrize("shards", [1, 4])
def test_a_growing_graph_moves_few_edges_and_keeps_its_quality(shared, shards):
    src, dst = lake_form(shared, "sx-mathoverflow")
    partition = partition_arrays(src[:350_000], dst[:350_000], 32, shards=shards)
    for end in range(353_500, 368_000, 3_500):
        previous = np.r_[partition, np.full(3_500, -1)]
        partition = partition_arrays(src[:end], dst[:end], 32, shards=shards, previous=previous)
        assert np.mean((partition != previous)[previous >= 0]) <= 0.01
        assert_balanced(partition, 32, 1.05)
    src, dst = src[:end], dst[:end]
    fresh = partition_arrays(src, dst, 32, shards=shards)
    assert replicas(src, dst, partition) <= 1.02 * replicas(src, dst, fresh)


@pytest.mark.parametrize(("old", "new", "shards"), [(32, 40, 1), (40, 32, 4)])
def test_another_k_moves_little_more_than_it_must(shared, old, new, shards):
    src, dst = lake_form(shared, "web-NotreDame")
    previous, fresh = (partition_arrays(src, dst, k) for k in (old, new))
    partition = partition_arrays(src, dst, new, shards=shards, previous=previous)
    assert_balanced(partition, new, 1.05)
    assert np.mean(partition != previous) <= 0.25
    assert replicas(src, dst, partition) <= 1.02 * replicas(src, dst, fresh)

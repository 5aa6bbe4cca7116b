"""Rows, cap and determinism of the whole algorithm, on the flow that needs no JVM."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark import InputError, partition_arrays
from clugp_spark.algorithms.clugp import games, shards
from clugp_spark.algorithms.clugp.goal import final_goal
from clugp_spark.kernels.web import draw_edges
from clugp_spark.options.partitioning import Options
from clugp_spark.stages.plan import Plan
from tests.algorithms.clugp.graphs import shapes
from tests.algorithms.clugp.naive import replication_factor
from tests.algorithms.published.helpers import columns, graphs, run

OPTIONS = st.fixed_dictionaries(
    {
        "k": st.sampled_from([1, 2, 3, 8, 65, 129, 4096]),
        "shards": st.sampled_from([1, 2, 5, 16]),
        "imbalance": st.sampled_from([1.0, 1.05, 1.1, 3.0]),
        "seed": st.sampled_from([0, 1, 2**63 - 1]),
    }
)


def assert_within_cap(partition, k, imbalance):
    assert 0 <= partition.min() <= partition.max() < k
    assert np.bincount(partition).max() <= math.ceil(Fraction(str(imbalance)) * len(partition) / k)


@given(graphs(300), OPTIONS)
def test_every_row_is_placed_once_within_the_cap(edges, options):
    partition, _ = run(columns(edges), chunks=3, **options)
    assert_within_cap(partition, options["k"], options["imbalance"])


@given(graphs(300), OPTIONS, st.integers(0, 99))
def test_row_order_and_chunking_do_not_matter(edges, options, seed):
    arrays = {**columns(edges), "tie": np.arange(len(edges))}
    order = np.random.default_rng(seed).permutation(len(edges))
    shuffled, _ = run({name: array[order] for name, array in arrays.items()}, chunks=5, **options)
    assert np.array_equal(shuffled, run(arrays, **options)[0][order])


@pytest.mark.parametrize("shape", shapes(1))
@pytest.mark.parametrize(
    ("k", "options"), [(7, {}), (1024, {"shards": 3}), (5, {"shards": None, "task_memory": "2m"})]
)
def test_awkward_shapes_keep_an_exact_balance(shape, k, options):
    src, dst = shapes(30_000)[shape]
    partition, _ = run({"src": src, "dst": dst}, chunks=4, k=k, imbalance=1.0, **options)
    assert_within_cap(partition, k, 1.0)
    if shape in ("outward star", "inward star", "path"):
        assert replication_factor(src, dst, partition) < 1.25


def watch(monkeypatch, module, step, array):
    """The length of an array in all that each call of a step receives."""
    original, received = getattr(module, step), []

    def watched(goal, address, blocks):
        blocks = list(blocks)
        received.append(sum(len(block.arrays[array]) for block in blocks))
        return original(goal, address, iter(blocks))

    monkeypatch.setattr(module, step, watched)
    return received


@pytest.mark.parametrize("shape", ["outward star", "inward star", "one edge repeated"])
@pytest.mark.parametrize("count", [4, 16])
def test_no_task_gets_a_hub_whole(monkeypatch, shape, count):
    src, dst = shapes(1_000_000)[shape]
    received = watch(monkeypatch, shards, "cluster_shard", "src")
    run({"src": src, "dst": dst, "tie": np.arange(len(src))}, chunks=4, k=8, shards=count)
    assert max(received) < 1.3 * len(src) / count


def test_a_small_budget_bounds_the_game_and_the_shards(monkeypatch):
    src, dst = draw_edges(400_000, 0, 400_000, 0)
    pins = watch(monkeypatch, games, "play_all", "pins")
    free, details = run({"src": src, "dst": dst}, k=16, shards=20)
    assert details["share_of_vertices_in_game"] == 1
    unbounded = min(pins)

    pins.clear()
    edges = watch(monkeypatch, shards, "cluster_shard", "src")
    tight, details = run({"src": src, "dst": dst}, k=16, shards=None, task_memory="4m")
    assert details["share_of_vertices_in_game"] < 1
    assert max(pins) < unbounded / 3 and max(edges) < len(src) / 20
    assert_within_cap(tight, 16, 1.05)
    assert replication_factor(src, dst, tight) < 1.12 * replication_factor(src, dst, free)


def test_heavy_vertices_do_not_take_the_game_over_its_budget(monkeypatch):
    """Each user links to all four variants of three items, so that the variants merge."""
    items = np.random.default_rng(0).integers(0, 1500, (12_000, 3, 1))
    dst = (10**6 + 4 * items + np.arange(4)).ravel()
    pins = watch(monkeypatch, games, "play_all", "pins")
    partition_arrays(np.repeat(np.arange(12_000), 12), dst, 64, task_memory="1m")
    assert pins[0] < 1.5 * final_goal(Plan(Options(64, task_memory=1 << 20), len(dst))).pins


def test_arrays_come_back_in_the_order_given():
    ids = np.array([0, -1, 2**32 + 1, 1, -(2**63), 2**63 - 1, 5, 6])
    src, dst = np.tile(ids[::2], 5), np.tile(ids[1::2], 5)
    partition = partition_arrays(src, dst, 4, imbalance=1.0)
    assert sorted(Counter(zip(src.tolist(), partition, strict=True)).values()) == [5] * 4
    assert np.array_equal(src, np.tile(ids[::2], 5))
    assert np.array_equal(
        partition_arrays(src.view(np.uint64), dst.view(np.uint64), 4, imbalance=1), partition
    )
    assert len(partition_arrays([], [], 8)) == 0


@pytest.mark.parametrize(
    ("src", "dst", "options", "said"),
    [
        ([1, 2], [1], {}, "equally long"),
        ([1.0], [2.0], {}, "float64"),
        ([1, None], [2, 3], {}, "none missing"),
        (np.array([2**63], np.uint64), [-1], {}, "same type"),
        ([1], [2], {"k": 0}, "-k must be from 1"),
        ([1], [2], {"imbalance": 0.9}, "--imbalance"),
        ([1], [2], {"imbalance": math.nan}, "--imbalance"),
        ([1], [2], {"algorithm": "metis"}, "one of clugp"),
        ([1], [2], {"shards": 2}, "does not apply"),
        ([1], [2], {"sead": 2}, "did you mean seed"),
    ],
)
def test_wrong_arguments_are_named(src, dst, options, said):
    with pytest.raises(InputError, match=said):
        partition_arrays(src, dst, **{"k": 2, **options})

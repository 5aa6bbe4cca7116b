"""What holds at any number of shards: every row once, the cap, and one answer for one input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.algorithms.stretches import Sharding, cut_into_stretches
from clugp_spark.flow.blocks import Block
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.partitioning import Options
from clugp_spark.stages.plan import Plan
from tests.algorithms.published.helpers import columns, graphs, run

NAMES = [name for name in ALGORITHMS if name != "clugp"]
CAPPED = [name for name in NAMES if ALGORITHMS[name].keeps_cap]
SHARDS = st.sampled_from([1, 2, 3, 16, 100])


@given(
    st.lists(st.integers(0, 9) | st.integers(0, 10**11), min_size=1, max_size=20).filter(any),
    st.sampled_from([1, 2, 7, 256, 65_536]),
    st.sampled_from([1.0, 1.05, 2.0, 65_536.0]),
)
def test_quotas_hold_their_shard_and_add_up_to_the_cap(sizes, k, imbalance):
    plan = Plan(Options(k=k, imbalance=imbalance), sum(sizes))
    sharding = Sharding(plan, np.cumsum([0, *sizes]))
    quotas = np.array([sharding.quota(shard) for shard in range(len(sizes))])
    assert (quotas.sum(axis=0) == min(plan.cap, plan.edges)).all()
    assert (quotas.sum(axis=1) >= sizes).all()


def test_shards_are_equal_and_contiguous_stretches_of_the_stream():
    pieces = {2: range(3), 5: range(0), 9: range(3, 4), 1 << 40: range(4, 10)}
    chunks = [Block("edges", to, {"src": np.array(rows)}, to) for to, rows in pieces.items()]
    stretches, _ = cut_into_stretches(MemoryFlow(chunks[::-1]), Plan(Options(2, shards=3), 10))
    found = [(block.to, block.arrays["src"].tolist()) for block in stretches.collect()]
    assert found == [(0, [0, 1, 2]), (1, [3]), (1, [4, 5]), (2, [6, 7, 8, 9])]


@pytest.mark.parametrize("algorithm", CAPPED)
@given(edges=graphs(), k=st.sampled_from([1, 2, 5, 64]), shards=SHARDS)
def test_no_partition_passes_the_cap_at_exact_balance(algorithm, edges, k, shards):
    partition, _ = run(columns(edges), 3, algorithm=algorithm, k=k, shards=shards, imbalance=1.0)
    assert partition.max() < k
    assert np.bincount(partition).max() == -(-len(edges) // k)


@pytest.mark.parametrize("algorithm", CAPPED)
def test_the_largest_k_is_filled_exactly(algorithm):
    k = 65_536
    edges = {"src": np.arange(k) % 4096, "dst": np.arange(k) + k}
    partition, _ = run(edges, 2, algorithm=algorithm, k=k, shards=3, imbalance=1.0)
    assert sorted(partition.tolist()) == list(range(k))


@pytest.mark.parametrize("algorithm", NAMES)
@given(edges=graphs(), shards=st.integers(1, 4), chunks=st.integers(2, 9))
def test_chunks_and_row_order_do_not_change_the_answer(algorithm, edges, shards, chunks):
    arrays = {**columns(edges), "tie": np.arange(len(edges))}
    rows = np.arange(len(edges))
    if not ALGORITHMS[algorithm].reads_stream:
        rows = np.random.default_rng(chunks).permutation(rows)
    options = {"algorithm": algorithm, "k": 4, "shards": shards}
    first, _ = run(arrays, **options)
    second, _ = run({name: array[rows] for name, array in arrays.items()}, chunks, **options)
    assert second.tolist() == first[rows].tolist()


@pytest.mark.parametrize("algorithm", NAMES)
def test_the_seed_changes_the_answer(algorithm):
    edges = columns([(u // 3, u * u % 401) for u in range(600)])
    first, second = (run(edges, algorithm=algorithm, k=8, seed=seed)[0] for seed in (0, 2**63 - 1))
    assert first.tolist() != second.tolist()

"""The census and the degrees against plain Python, also above 2^31."""

import itertools
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.flow.arrow import table_block, table_of
from clugp_spark.flow.blocks import Block, concatenate
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.options.partitioning import Options
from clugp_spark.stages.chunks import chunks_of
from clugp_spark.stages.degrees import with_degrees
from clugp_spark.stages.plan import Plan
from clugp_spark.stages.vertices import Buckets, add_summaries, describe_vertices, list_replicas
from tests.algorithms.published.helpers import columns, graphs


def census(replicas, buckets):
    counted = MemoryFlow(replicas).gather(1, lambda *inbox: describe_vertices(buckets, *inbox))
    (total,) = add_summaries(buckets.k, 0, iter(counted.only("summary").collect()))
    vertices = pa.concat_tables(map(table_of, counted.only("vertices").collect()))
    return total.arrays, vertices.to_pylist()


@given(graphs(), st.sampled_from([1, 5, 130]), st.sampled_from([pa.int64(), pa.string()]))
def test_the_census_agrees_with_a_plain_count(edges, k, id_type):
    partition = np.random.default_rng(k).integers(0, k, len(edges), np.int32)
    table, buckets = pa.table({**columns(edges), "p": partition}), Buckets(3, k, id_type)
    halves = [half for half in (table[:9], table[9:]) if len(half)]
    sums, vertices = census(
        [b for t in halves for b in list_replicas(buckets, *t.columns)], buckets
    )

    held = defaultdict(list)
    for edge, part in zip(edges, partition.tolist(), strict=True):
        for vertex in edge:
            held[vertex].append(part)
    assert sorted((int(v["id"]), v["degree"], v["partitions"]) for v in vertices) == sorted(
        (vertex, len(parts), sorted(set(parts))) for vertex, parts in held.items()
    )
    assert sums["ends"].tolist() == (2 * np.bincount(partition, minlength=k)).tolist()
    groups = min(k, 64)
    shared = np.zeros((groups, groups), int)
    for parts in held.values():
        for pair in {
            (a * groups // k, b * groups // k) for a, b in itertools.permutations(set(parts), 2)
        }:
            shared[pair] += 1
    assert sums["shared"].tolist() == shared.ravel().tolist()


def test_masters_are_spread_over_the_partitions_that_could_have_them():
    buckets = Buckets(2, 4, pa.int64())
    table = pa.table(
        [np.repeat(np.arange(400), 4)] * 2 + [np.tile(np.int32([0, 1, 2, 3]), 400)], list("uvp")
    )
    sums, _ = census(list_replicas(buckets, *table.columns), buckets)
    assert sums["masters"].tolist() == pytest.approx([100] * 4, abs=1)


def test_counts_above_2_to_the_31_are_exact():
    ends = 2**53 + 2
    listed = pa.table({"id": [1, 1, 2], "partition": np.int32([0, 1, 1]), "ends": [ends] * 3})
    blocks = [
        table_block("replicas", 0, listed),
        table_block("replicas", 1, listed.set_column(0, "id", [[3, 3, 4]])),
    ]
    sums, vertices = census(blocks, Buckets(2, 2, pa.int64()))
    assert sums["ends"].tolist() == [2 * ends, 4 * ends]
    assert [vertex["degree"] for vertex in vertices] == [2 * ends, ends] * 2
    plan = Plan(Options(k=3, imbalance=1.1), 10**17 + 1)
    assert plan.cap == -(-11 * (10**17 + 1) // 30)


@given(graphs(), st.integers(1, 5))
def test_every_edge_gets_the_global_degrees_of_its_ends(edges, shards):
    parts = [part for part in (edges[:7], edges[7:20], edges[20:]) if part]
    chunks = MemoryFlow(Block("edges", n, columns(part), n) for n, part in enumerate(parts))
    found = concatenate(with_degrees(chunks, Plan(Options(2, shards=shards), len(edges))).collect())
    degree = Counter(itertools.chain(*edges))
    assert list(zip(found["src_degree"], found["dst_degree"], strict=True)) == [
        (degree[src], degree[dst]) for src, dst in edges
    ]


def test_wide_rows_are_cut_into_small_chunks():
    batch = pa.record_batch({"n": np.arange(500), "text": ["x" * 10_000] * 500})
    chunks = list(chunks_of([batch, batch.slice(0, 0), batch], 4 << 20))
    assert max(chunk.nbytes for chunk in chunks) < 200_000
    assert pa.concat_tables(chunks) == pa.Table.from_batches([batch, batch])

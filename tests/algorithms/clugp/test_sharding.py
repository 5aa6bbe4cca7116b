"""How edges find their shard, and that they arrive there unchanged."""

from collections import Counter, defaultdict

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.algorithms.clugp.arrival import receive_edges
from clugp_spark.flow.blocks import Block
from clugp_spark.flow.edges import scatter_edges
from clugp_spark.kernels.clugp.anchors import anchors_of
from clugp_spark.kernels.clugp.stars import owner_first, source_owns
from tests.algorithms.published.helpers import columns, graphs


def chunk_of(edges, rows):
    """These rows as a block, with the degrees of the whole graph."""
    degree = Counter(end for edge in edges for end in edge)
    arrays = columns(edges)
    arrays |= {
        f"{end}_degree": np.array([degree[key] for key in keys], np.int32)
        for end, keys in arrays.items()
    }
    return Block("edges", 0, {"row": rows} | {name: array[rows] for name, array in arrays.items()})


def rows_of(numbered):
    keys, degree = numbered.of_vertices["keys"], numbered.of_vertices["degree"]
    ends = (values[end] for values in (keys, degree) for end in (numbered.src, numbered.dst))
    return sorted(zip(numbered.of_edges["row"], *ends, strict=True))


@given(graphs(), st.integers(1, 4))
def test_numbered_edges_from_several_senders_arrive_unchanged(edges, shards):
    everything, inboxes = np.arange(len(edges)), defaultdict(list)
    for rows in np.array_split(everything, min(3, len(edges))):
        sent = receive_edges(iter([chunk_of(edges, rows)]))
        for block in scatter_edges("edges", sent, (rows % shards).astype(np.int32), shards):
            inboxes[block.to].append(block)
    for shard in range(min(shards, len(edges))):
        arrived = receive_edges(iter(inboxes[shard]))
        expected = chunk_of(edges, everything[shard::shards]).arrays
        assert rows_of(arrived) == list(zip(*expected.values(), strict=True))
        assert sorted(arrived.of_vertices["keys"]) == sorted({*expected["src"], *expected["dst"]})


@given(graphs(), st.integers(1, 12))
def test_an_anchor_is_the_neighbour_of_highest_degree_short_of_a_hub(edges, hub):
    chunk = chunk_of(edges, np.arange(len(edges)))
    src, dst, of_vertices, _ = receive_edges(iter([chunk]))
    keys, degree = of_vertices["keys"], of_vertices["degree"]
    owner, other = owner_first(src, dst, keys, degree, 5)
    outward = source_owns(*list(chunk.arrays.values())[1:], 5)
    assert np.array_equal(owner, np.where(outward, src, dst))

    def rating(vertex):
        return degree[vertex] if degree[vertex] <= hub else -degree[vertex], keys[vertex]

    expected = [max(other[owner == v], key=rating, default=v) for v in range(len(keys))]
    assert anchors_of(owner, other, keys, degree, hub).tolist() == expected

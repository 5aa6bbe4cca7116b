"""Small inputs for the kernels, and a way to run an algorithm on chunks without Spark."""

from collections import Counter

import numpy as np
from hypothesis import strategies as st

from clugp_spark.algorithms.dispatch import place
from clugp_spark.algorithms.stretches import numbered
from clugp_spark.flow.blocks import Block, concatenate
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.kernels.paper.batches import ClusterGraph
from clugp_spark.options.partitioning import resolve_options
from clugp_spark.stages.plan import Plan


@st.composite
def graphs(draw, most_edges=80):
    """Edge lists with hubs, repeats and self-loops."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = (draw(st.integers(1, most_edges)), 2)
    ends = draw(st.integers(1, 40)) * random.random(shape) ** draw(st.integers(1, 3))
    return [(int(u), int(v)) for u, v in ends]


@st.composite
def quotas(draw, edges):
    """Uneven quotas, some of them zero, that hold the edges with or without room to spare."""
    k, places = draw(st.integers(1, 7)), edges * draw(st.sampled_from([10, 11, 30])) // 10
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return random.multinomial(places, np.full(k, 1 / k)).astype(np.int64)


def stream_of(edges):
    """The edges as a stream, and as pairs in the stream's own numbering."""
    stream = numbered(columns(edges))
    return stream, list(zip(stream.src.tolist(), stream.dst.tolist(), strict=True))


def columns(edges):
    src, dst = np.array(edges, np.int64).T
    return {"src": src.copy(), "dst": dst.copy()}


def graph_of(game):
    """A naive game's clusters as the kernel takes them."""
    links = sorted(Counter([*game.cut, *((b, a) for a, b in game.cut)]).items())
    start = np.searchsorted([a for (a, _), _ in links], range(len(game.sizes) + 1))
    arrays = game.sizes, start, [b for (_, b), _ in links], [edges for _, edges in links]
    return ClusterGraph(*(np.array(array, np.int32) for array in arrays))


def run(arrays, chunks=1, **given):
    """Each row's partition, and the details. Rows are taken to be in stream order."""
    partition, placement = placed_by(arrays, chunks, **given)
    return partition, placement.details


def placed_by(arrays, chunks=1, **given):
    count = len(arrays["src"])
    arrays = {**arrays, "row": np.arange(count)}
    blocks = [
        Block("edges", 7 * chunk, {name: array[rows] for name, array in arrays.items()}, 7 * chunk)
        for chunk, rows in enumerate(np.array_split(arrays["row"], min(chunks, count)))
    ]
    options = resolve_options({"shards": 1, **given})
    placement = place(MemoryFlow(blocks), Plan(options, count))
    placed = concatenate(placement.placed.collect())
    order = np.argsort(placed["row"])
    assert np.array_equal(placed["row"][order], arrays["row"])
    return placed["partition"][order], placement

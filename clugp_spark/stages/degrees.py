"""Gives every edge the degrees of its ends in the whole graph.

Each chunk counts its own vertices and asks the buckets that those hash to. A bucket adds up and
answers. A vertex costs one question a chunk, so no task sees all the edges of a hub.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from clugp_spark.flow.blocks import AnyFlow, Arrays, Block, by_kind, concatenate
from clugp_spark.flow.exchange import Exchange, plan_exchange
from clugp_spark.kernels.hashing import hash_buckets
from clugp_spark.kernels.numbering import count_labels, group_by, number_keys, sum_by_label, take
from clugp_spark.kernels.types import Int32s, Int64s
from clugp_spark.stages.plan import Plan

#: Degrees stop counting here.
MAX_DEGREE = 2**31 - 1
_BUCKET_SEED = 0xDE6
#: There are about this many chunks for each shard.
_CHUNKS_IN_SHARD = 4


def chunk_exchange(plan: Plan, receivers: int) -> Exchange:
    """How chunks send about a record for each of their edges."""
    return plan_exchange(_CHUNKS_IN_SHARD * plan.shards_for_budget, receivers, plan.edges)


def with_degrees(edges: AnyFlow, plan: Plan) -> AnyFlow:
    """The `edges` blocks with two more arrays, `src_degree` and `dst_degree` (int32)."""
    there, asked = _ask_buckets(edges, plan)
    back = there._replace(senders=there.receivers)
    degrees = back.delivered(asked.gather(there.receivers, partial(_answer, there, back)))
    return edges.union(degrees).gather(there.receivers, partial(_attach, there.receivers))


def vertex_degrees(edges: AnyFlow, plan: Plan) -> AnyFlow:
    """`vertices` blocks that hold each vertex once, with its `key` and `degree`."""
    there, asked = _ask_buckets(edges, plan)
    return asked.gather(there.receivers, _list_vertices)


def _ask_buckets(edges: AnyFlow, plan: Plan) -> tuple[Exchange, AnyFlow]:
    there = chunk_exchange(plan, max(plan.shards, plan.shards_for_budget))
    return there, there.delivered(edges.map(partial(_ask, there)))


def _ask(there: Exchange, chunk: Block) -> Iterator[Block]:
    keys, (src, dst) = number_keys(chunk.arrays["src"], chunk.arrays["dst"])
    count = count_labels(src, len(keys)) + count_labels(dst, len(keys))
    bucket = hash_buckets(keys, there.receivers, _BUCKET_SEED)
    return there.send("counts", chunk.to, {"key": keys, "count": count}, bucket, signed=True)


def _add_up(questions: Arrays) -> tuple[Int64s, Int32s, Int32s]:
    """The vertices, their degrees, and the vertex of each question."""
    keys, (vertex,) = number_keys(questions["key"])
    total = sum_by_label(vertex, questions["count"], len(keys))
    return keys, np.minimum(total, MAX_DEGREE).astype(np.int32), vertex


def _answer(
    there: Exchange, back: Exchange, bucket: int, blocks: Iterator[Block]
) -> Iterator[Block]:
    received = list(blocks)
    questions = concatenate(received)
    asker = there.senders_of(received, questions)
    del received
    _, degree, vertex = _add_up(questions)
    return back.send("degrees", bucket, {"degree": take(degree, vertex)}, asker)


def _list_vertices(bucket: int, blocks: Iterator[Block]) -> Iterator[Block]:
    keys, degree, _ = _add_up(concatenate(blocks))
    yield Block("vertices", bucket, {"key": keys, "degree": degree})


def _attach(buckets: int, chunk: int, blocks: Iterator[Block]) -> Iterator[Block]:
    inbox = by_kind(blocks)
    edges = inbox["edges"][0].arrays
    keys, (src, dst) = number_keys(edges["src"], edges["dst"])
    _, asked = group_by(hash_buckets(keys, buckets, _BUCKET_SEED), buckets)
    degree = np.empty(len(keys), np.int32)
    degree[asked] = concatenate(inbox["degrees"])["degree"]
    degrees = {"src_degree": take(degree, src), "dst_degree": take(degree, dst)}
    yield Block("edges", chunk, {**edges, **degrees})

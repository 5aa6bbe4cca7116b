"""Gives every edge the degrees of its ends in the whole graph.

Each chunk counts its own vertices and asks the buckets that those hash to. A bucket adds up and
answers. A vertex costs one question a chunk, so no task sees all the edges of a hub.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from clugp_spark.flow.blocks import AnyFlow, Block, by_kind, concatenate, scatter
from clugp_spark.kernels.hashing import hash_buckets
from clugp_spark.kernels.numbering import count_labels, group_by, number_keys, take
from clugp_spark.stages.plan import Plan

#: Degrees stop counting here.
MAX_DEGREE = 2**31 - 1
_BUCKET_SEED = 0xDE6


def with_degrees(edges: AnyFlow, plan: Plan) -> AnyFlow:
    """The `edges` blocks with two more arrays, `src_degree` and `dst_degree` (int32)."""
    buckets = max(plan.shards, plan.shards_for_budget)
    degrees = edges.map(partial(_ask, buckets)).gather(buckets, _answer)
    return edges.union(degrees).gather(buckets, partial(_attach, buckets))


def _ask(buckets: int, chunk: Block) -> Iterator[Block]:
    keys, (src, dst) = number_keys(chunk.arrays["src"], chunk.arrays["dst"])
    count = count_labels(src, len(keys)) + count_labels(dst, len(keys))
    bucket = hash_buckets(keys, buckets, _BUCKET_SEED)
    return scatter("counts", {"key": keys, "count": count}, bucket, buckets)


def _answer(bucket: int, blocks: Iterator[Block]) -> Iterator[Block]:
    questions = list(blocks)
    keys, asked = number_keys(*(question.arrays["key"] for question in questions))
    total = np.zeros(len(keys), np.int64)
    for question, vertices in zip(questions, asked, strict=True):
        total[vertices] += question.arrays["count"]
    degree = np.minimum(total, MAX_DEGREE).astype(np.int32)
    for question, vertices in zip(questions, asked, strict=True):
        yield Block("degrees", question.sender, {"degree": take(degree, vertices)})


def _attach(buckets: int, chunk: int, blocks: Iterator[Block]) -> Iterator[Block]:
    inbox = by_kind(blocks)
    edges = inbox["edges"][0].arrays
    keys, (src, dst) = number_keys(edges["src"], edges["dst"])
    _, asked = group_by(hash_buckets(keys, buckets, _BUCKET_SEED), buckets)
    degree = np.empty(len(keys), np.int32)
    degree[asked] = concatenate(inbox["degrees"])["degree"]
    degrees = {"src_degree": take(degree, src), "dst_degree": take(degree, dst)}
    yield Block("edges", chunk, {**edges, **degrees})

"""How edges find their shards: by their owner, and then by their owner's anchor."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from clugp_spark.algorithms.clugp.arrival import receive_edges
from clugp_spark.algorithms.clugp.goal import Goal
from clugp_spark.flow.blocks import AnyFlow, Arrays, Block
from clugp_spark.flow.edges import scatter_edges
from clugp_spark.flow.exchange import Exchange, plan_exchange
from clugp_spark.kernels.clugp.anchors import anchors_of
from clugp_spark.kernels.clugp.stars import owner_first, source_owns
from clugp_spark.kernels.hashing import hash_buckets, hash_pairs
from clugp_spark.kernels.numbering import count_labels, take
from clugp_spark.kernels.types import Flags, Int32s, Int64s
from clugp_spark.stages.degrees import chunk_exchange, vertex_degrees, with_degrees
from clugp_spark.stages.plan import Plan

#: A star, or the stars of one anchor, are split up if they are more than this fraction of a shard.
_STARS_IN_SHARD, _GROUPS_IN_SHARD = 4, 32
_SHARD_SEED = 0x5A4D
_LOTS = 2**31 - 1


def into_shards(edges: AnyFlow, plan: Plan, goal: Goal) -> AnyFlow:
    """The edges, addressed to their shards."""
    if goal.shards == 1:
        return edges.redirect(0)
    exchange = chunk_exchange(plan, goal.shards)
    if goal.owning_end:
        stars = with_degrees(edges, plan).map(partial(_by_master, goal, exchange))
        vertices = vertex_degrees(edges, plan).map(partial(_to_master, goal, exchange))
        return exchange.delivered(stars.union(vertices))
    owned = exchange.delivered(with_degrees(edges, plan).map(partial(_by_owner, goal, exchange)))
    exchange = plan_exchange(goal.shards, goal.shards, goal.edges)
    return exchange.delivered(owned.gather(goal.shards, partial(_by_anchor, goal, exchange)))


def largest_star(goal: Goal) -> int:
    return _part_of_shard(goal, _STARS_IN_SHARD)


def _part_of_shard(goal: Goal, parts: int) -> int:
    return max(64, goal.edges // (goal.shards * parts))


def _by_owner(goal: Goal, exchange: Exchange, chunk: Block) -> Iterator[Block]:
    """Send each star to the shard that its owner hashes to."""
    edges = chunk.arrays
    degrees = edges["src_degree"], edges["dst_degree"]
    outward = source_owns(edges["src"], edges["dst"], *degrees, goal.seed)
    shard = _hashed(goal, np.where(outward, edges["src"], edges["dst"]))
    heavy = np.minimum(*degrees) > largest_star(goal)
    shard[heavy] = _hashed(goal, _edge_hashes(goal, edges, heavy))
    return exchange.send("edges", chunk.to, edges, shard)


def _by_master(goal: Goal, exchange: Exchange, chunk: Block) -> Iterator[Block]:
    """Send each edge to the shard of its owning end.

    A hub's star takes only a sample of its edges along. The others wait, spread over all shards.
    """
    edges, end = chunk.arrays, "src" if goal.owning_end == "source" else "dst"
    shard, degree = _hashed(goal, edges[end]), edges[f"{end}_degree"]
    waits = degree > largest_star(goal)
    hashes = _edge_hashes(goal, edges, waits)
    shard_if_waiting = _hashed(goal, hashes)
    left_out = hash_buckets(hashes, _LOTS, 0) % degree[waits] >= largest_star(goal)
    waits[waits] = left_out
    shard[waits] = shard_if_waiting[left_out]
    for kind, chosen in (("edges", ~waits), ("hub_edges", waits)):
        arrays = {name: array[chosen] for name, array in edges.items()}
        yield from exchange.send(kind, chunk.to, arrays, shard[chosen])


def _to_master(goal: Goal, exchange: Exchange, vertices: Block) -> Iterator[Block]:
    shard = _hashed(goal, vertices.arrays["key"])
    return exchange.send("vertices", vertices.to, vertices.arrays, shard)


def _edge_hashes(goal: Goal, edges: Arrays, chosen: Flags) -> Int64s:
    """A hash of the ends; or of the whole row, if one pair may have too many edges for a shard."""
    hashes = hash_pairs(edges["src"][chosen], edges["dst"][chosen], 0)
    if "tie" in edges:
        repeats = np.minimum(edges["src_degree"][chosen], edges["dst_degree"][chosen])
        hashes = np.where(repeats > goal.edges // goal.shards, edges["tie"][chosen], hashes)
    return hashes


def _by_anchor(
    goal: Goal, exchange: Exchange, shard: int, blocks: Iterator[Block]
) -> Iterator[Block]:
    """Send each star to the shard of its anchor: its neighbour of highest degree, hubs aside.

    The pages of a site tend to have the same anchor, so this gives some locality at any scale.
    """
    edges, hub = receive_edges(blocks), _part_of_shard(goal, _GROUPS_IN_SHARD)
    keys, degree = edges.of_vertices["keys"], edges.of_vertices["degree"]
    owner, other = owner_first(edges.src, edges.dst, keys, degree, goal.seed)
    anchor = anchors_of(owner, other, keys, degree, hub)
    del other
    # This shard has a fair sample of all stars, and so knows about how large each group will be.
    size = count_labels(owner, len(keys))
    owners = np.flatnonzero(size)
    anchor, size = anchor[owners], size[owners]
    expected = np.bincount(anchor, size)[anchor] - size
    pieces = 1 + (expected * goal.shards / hub).astype(np.int64)
    piece = hash_buckets(keys[owners], _LOTS, goal.seed) % pieces
    target = np.empty(len(keys), np.int32)
    target[owners] = (_hashed(goal, keys[anchor]) + piece) % goal.shards
    target[degree > hub] = shard  # large stars stay where they are
    if not exchange.width:
        return scatter_edges("edges", edges, take(target, owner), goal.shards)
    records = dict(edges.of_edges)
    for name, end in (("src", edges.src), ("dst", edges.dst)):
        records |= {name: take(keys, end), f"{name}_degree": take(degree, end)}
    return exchange.send("edges", shard, records, take(target, owner))


def _hashed(goal: Goal, values: Int64s) -> Int32s:
    return hash_buckets(values, goal.shards, goal.seed ^ _SHARD_SEED)

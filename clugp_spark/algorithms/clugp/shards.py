"""The first step, in each shard: put its edges in a canonical form, and cluster them."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from clugp_spark.algorithms.clugp.arrival import receive_edges
from clugp_spark.algorithms.clugp.goal import PINS_FOR_CLUSTER, Goal
from clugp_spark.algorithms.clugp.levels import Clusters
from clugp_spark.algorithms.clugp.sharding import largest_star
from clugp_spark.flow.blocks import Arrays, Block, concatenate, scalars
from clugp_spark.flow.edges import NumberedEdges
from clugp_spark.kernels.clugp.clustering import Growth, coarsen
from clugp_spark.kernels.clugp.hypergraph import CLOSED, NOWHERE, Hypergraph
from clugp_spark.kernels.clugp.pieces import hubs_first, split_stars, whole_stars
from clugp_spark.kernels.clugp.stars import Stars, arrange, regroup
from clugp_spark.kernels.hashing import hash_values
from clugp_spark.kernels.numbering import count_labels, number_keys, take
from clugp_spark.kernels.types import Array, Int32s

#: If so few shards overfill the top game, the graph has hardly any clusters to lose. They then make
#: the unsafe merges too, which takes half the time of rounds across shards.
_FEW_SHARDS = 8


class Shard(NamedTuple):
    stars: Stars
    #: For each vertex `keys`, `degree` and `is_open`. For each edge, pair after pair, `outward` and
    #: what else came with it. If edges are kept together, the vertices whose `masters` it chooses.
    kept: Arrays
    #: The most edges in a piece of a star, and the merges that made the shard's clusters of those.
    limit: int
    parents: list[Int32s]

    def pieces(self, goal: Goal) -> tuple[Hypergraph, Int32s]:
        """The first clusters, and the number of pairs in each."""
        stars, is_open = self.stars, self.kept["is_open"]
        if not goal.owning_end:
            return split_stars(stars, is_open, self.limit, goal.counts_replicas)
        masters = self.kept["masters"]
        graph, pairs = whole_stars(stars, is_open, masters, bool(goal.second_imbalance))
        if goal.second_imbalance and goal.shards > 1:  # a hub's edges here are a sample
            scale = np.maximum(self.kept["degree"][masters] / largest_star(goal), 1)
            graph.traits.second[:] = graph.traits.second * scale
        return graph, pairs

    def packed(self) -> dict[str, Array]:
        parents = {f"parent{level}": parent for level, parent in enumerate(self.parents)}
        stars = {f"stars_{name}": array for name, array in self.stars._asdict().items()}
        return {**self.kept, **stars, **parents, **scalars(limit=self.limit, levels=len(parents))}


def unpack_shard(arrays: Arrays) -> Shard:
    stars = Stars(*(arrays[f"stars_{name}"] for name in Stars._fields))
    parents = [arrays[f"parent{level}"] for level in range(arrays["levels"].item())]
    return Shard(stars, arrays, arrays["limit"].item(), parents)


def cluster_shard(goal: Goal, number: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Keep the `shard`, and give its coarsest `clusters` and their `sizes`."""
    edges, waiting = _receive(goal, blocks)
    new = sum(int((a["home"] == NOWHERE).sum()) for a in (edges.of_edges, waiting) if "home" in a)
    if waiting:
        yield Block("hub_edges", number, waiting)
    stars, kept, away = _arrange(goal, edges)
    del edges
    vertices = len(kept["masters"] if goal.owning_end else away)
    if goal.shards > 1 and not goal.owning_end:
        vertices -= (away / kept["degree"]).sum()
    growth = goal._replace(vertices=max(1, round(vertices * goal.shards))).growth(in_shard=True)
    shard = Shard(stars, kept, growth.size, [])
    top, parents = _coarsen(goal, shard, growth, away, vertices)
    clusters = _named(top, number, kept["keys"], away)
    if len(clusters.ids):
        yield Block("shard", number, shard._replace(parents=parents).packed())
        yield Block("clusters", number, clusters.packed())
    yield Block("sizes", 0, clusters.sizes() | scalars(vertices=vertices, new_edges=new))


def _coarsen(
    goal: Goal, shard: Shard, growth: Growth, away: Int32s, vertices: float
) -> tuple[Hypergraph, list[Int32s]]:
    """Merge until the clusters fit the shard's part of a quick game, or no safe merge is left."""
    part = len(shard.kept["outward"]) / goal.edges

    def fits(pins: int, graph: Hypergraph) -> bool:
        cost = len(graph.pins) + min(len(graph.weight), vertices) + len(graph.size)
        return len(graph.size) <= 1 or min(cost, PINS_FOR_CLUSTER * len(graph.size)) <= pins * part

    is_quick, elsewhere = partial(fits, goal.quick_pins), away if goal.shards > 1 else None
    levels, parents = coarsen(shard.pieces(goal)[0], growth, is_quick, elsewhere, goal.caution)
    if 1 < goal.shards <= _FEW_SHARDS and not fits(goal.game_pins, levels[-1]):
        del levels[:-1]
        levels, more = coarsen(levels.pop(), growth, is_quick, away)
        parents += more
    return levels[-1], parents


def _named(graph: Hypergraph, shard: int, keys: Array, away: Int32s) -> Clusters:
    """Give the clusters ids, and the vertices keys, that no other shard uses for anything else."""
    is_open = graph.label != CLOSED
    named = hash_values(np.arange(len(is_open)) + (shard << 32), 0)
    spread = count_labels(graph.pins, len(is_open)).astype(np.int64)
    named[is_open] = keys[graph.label[is_open]]
    spread[is_open] += away[graph.label[is_open]]
    ids = np.arange(len(graph.size)) + (shard << 32)
    return Clusters(graph, ids, named, spread.clip(1, 2**31 - 1).astype(np.int32))


def _receive(goal: Goal, blocks: Iterator[Block]) -> tuple[NumberedEdges, Arrays]:
    """The shard's own edges, and those of hubs that only wait in it."""
    if not goal.owning_end or goal.shards == 1:
        return receive_edges(blocks), {}
    inbox = {kind: concatenate(alike) for kind, alike in groupby(blocks, lambda block: block.kind)}
    none, few = np.empty(0, np.int64), np.empty(0, np.int32)
    masters = inbox.get("vertices", {"key": none, "degree": few})
    edges = inbox.get("edges", {"src": none, "dst": none, "src_degree": few, "dst_degree": few})
    keys, (_, src, dst) = number_keys(masters["key"], edges.pop("src"), edges.pop("dst"))
    degree = np.empty(len(keys), np.int32)
    degree[: len(masters["key"])] = masters["degree"]
    degree[src], degree[dst] = edges.pop("src_degree"), edges.pop("dst_degree")
    is_master = np.arange(len(keys)) < len(masters["key"])
    of_vertices: dict[str, Array] = {"keys": keys, "degree": degree, "is_master": is_master}
    return NumberedEdges(src, dst, of_vertices, edges), inbox.get("hub_edges", {})


def _arrange(goal: Goal, edges: NumberedEdges) -> tuple[Stars, dict[str, Array], Int32s]:
    """The stars, what else it takes to give the edges back, and each vertex's ends elsewhere."""
    src, dst, of_vertices, of_edges = edges
    count = len(of_vertices["keys"])
    here = count_labels(src, count) + count_labels(dst, count)
    of_vertices.setdefault("degree", here)
    arranged = arrange(of_vertices["keys"], of_vertices["degree"], here, src, dst, goal.seed)
    if goal.owning_end or goal.is_update:
        arranged = regroup(arranged, goal.owning_end, of_edges.get("home"))
    kept = {name: take(array, arranged.vertices) for name, array in of_vertices.items()}
    away = kept["degree"] - take(here, arranged.vertices)
    kept["is_open"] = away > 0
    if goal.owning_end:
        is_master = kept.pop("is_master", np.ones(count, np.bool_))
        kept["is_open"] |= ~is_master
        masters = np.flatnonzero(is_master).astype(np.int32)
        kept["masters"] = masters[hubs_first(np.diff(arranged.stars.start)[masters])]
    kept |= {name: take(of_edges.pop(name), arranged.rows) for name in list(of_edges)}
    return arranged.stars, kept | {"outward": arranged.outward}, away

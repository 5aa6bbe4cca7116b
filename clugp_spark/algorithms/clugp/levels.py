"""A level of clusters as it lies in tasks, and how large it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from clugp_spark.flow.blocks import AnyFlow, Arrays, Block, concatenate, scalars
from clugp_spark.flow.exchange import Exchange, plan_exchange
from clugp_spark.kernels.clugp.hypergraph import Hypergraph, Traits, keep_vertices
from clugp_spark.kernels.hashing import hash_buckets
from clugp_spark.kernels.numbering import count_labels, number_keys
from clugp_spark.kernels.types import Array, Int32s, Int64s

_GRAPH_ARRAYS = Hypergraph._fields[:-1]
_TRAIT_ARRAYS = ("second", "home", "stake")
_WEIGHT_CLASSES = 32
_LOTS = 1 << 30
_PLACE_SEED = 0x1E7


class Clusters(NamedTuple):
    """One task's part of a level."""

    graph: Hypergraph
    #: For each cluster, its id in the level.
    ids: Int64s
    #: For each vertex, a key that all tasks agree on, and at most how many clusters it has in all.
    keys: Int64s
    spread: Int32s

    def packed(self) -> dict[str, Array]:
        arrays = {name: getattr(self.graph, name) for name in _GRAPH_ARRAYS}
        own: dict[str, Array] = {"ids": self.ids, "keys": self.keys, "spread": self.spread}
        return arrays | pack_traits(self.graph.traits) | own

    def sampled(self, threshold: float, seed: int) -> "Clusters":
        """Keep a vertex with a chance of its weight over the threshold, and weigh it up to match.

        The lot is drawn by key, so that all tasks keep the same vertices.
        """
        if threshold <= 1:
            return self
        lot = hash_buckets(self.keys, _LOTS, seed) * (threshold / _LOTS)
        kept = np.flatnonzero(lot < self.graph.weight).astype(np.int32)
        weight = np.maximum(self.graph.weight, np.int32(round(threshold)))
        graph = keep_vertices(self.graph._replace(weight=weight), kept)
        return Clusters(graph, self.ids, self.keys[kept], self.spread[kept])

    def sizes(self) -> dict[str, Array]:
        """What `Sizes` adds up."""
        graph = self.graph
        pins = count_labels(graph.pins, len(graph.weight))
        cost, weight_class = pins * (1 + 1 / self.spread), np.frexp(graph.weight)[1] - 1
        return {
            **scalars(clusters=len(graph.size), pins=len(graph.pins)),
            "cost": np.bincount(weight_class, cost, _WEIGHT_CLASSES).astype(np.float64),
            "weighted": np.bincount(weight_class, cost * graph.weight, _WEIGHT_CLASSES) + 0.0,
        }


def pack_traits(traits: Traits) -> dict[str, Array]:
    return {name: getattr(traits, name) for name in _TRAIT_ARRAYS if len(getattr(traits, name))}


def unpack_traits(arrays: Arrays, counts_replicas: bool) -> Traits:
    found = {name: arrays[name] for name in _TRAIT_ARRAYS if name in arrays}
    return Traits(counts_replicas=counts_replicas, **found)


def unpack_clusters(arrays: Arrays, counts_replicas: bool) -> Clusters:
    traits = unpack_traits(arrays, counts_replicas)
    graph = Hypergraph(**{name: arrays[name] for name in _GRAPH_ARRAYS}, traits=traits)
    return Clusters(graph, arrays["ids"], arrays["keys"], arrays["spread"])


def positions_in(ids: Int64s, wanted: Int64s) -> Int32s:
    """Where each wanted id is among distinct `ids`. Those that are not come after them."""
    return number_keys(ids, wanted)[1][1]


class Sizes(NamedTuple):
    clusters: int
    pins: int
    #: Pins and vertices, by the power of two of the vertex's weight; and the same times weight.
    cost: Array
    weighted: Array

    def sampled_cost(self, threshold: float) -> float:
        return float(np.minimum(self.cost, self.weighted / threshold).sum())

    def threshold_for(self, cost: float) -> float:
        """The least threshold at which a sample has about this many pins and vertices."""
        threshold = 1.0
        while self.sampled_cost(threshold) > cost and threshold < _LOTS / 2:
            threshold *= 1.0625
        return threshold


def add_sizes(blocks: Iterable[Block]) -> Sizes:
    arrays = concatenate(blocks)
    by_class = (arrays[name].reshape(-1, _WEIGHT_CLASSES).sum(0) for name in ("cost", "weighted"))
    return Sizes(int(arrays["clusters"].sum()), int(arrays["pins"].sum()), *by_class)


class Placing(NamedTuple):
    """Which task holds each cluster of a level."""

    depth: int
    tasks: int

    @property
    def exchange(self) -> Exchange:
        """How the tasks send each other a record for each cluster."""
        return plan_exchange(self.tasks, self.tasks, 0)

    def task_of(self, ids: Int64s) -> Int32s:
        """The shards' own clusters have their shard in the upper half of their id."""
        if self.depth == 0:
            return (ids >> 32).astype(np.int32)
        return hash_buckets(ids, self.tasks, _PLACE_SEED + self.depth)


@dataclass(frozen=True)
class Level(Generic[AnyFlow]):
    #: Staged, with a `clusters` block for each task that has any.
    blocks: AnyFlow
    placing: Placing
    sizes: Sizes

    @property
    def clusters(self) -> AnyFlow:
        return self.blocks.only("clusters")

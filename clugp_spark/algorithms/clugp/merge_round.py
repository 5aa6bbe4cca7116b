"""The four steps of a round of merging: `grant`, `send_pins`, `tie` and `assemble`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clugp_spark.algorithms.clugp.goal import Goal
from clugp_spark.algorithms.clugp.levels import (
    Clusters,
    Placing,
    pack_traits,
    positions_in,
    unpack_clusters,
    unpack_traits,
)
from clugp_spark.flow.blocks import Arrays, Block, by_kind, concatenate
from clugp_spark.flow.exchange import Exchange
from clugp_spark.kernels.clugp import wishes
from clugp_spark.kernels.clugp.clustering import Growth
from clugp_spark.kernels.clugp.hypergraph import Hypergraph, Traits, merge_traits, pin_clusters
from clugp_spark.kernels.clugp.pieces import open_labels
from clugp_spark.kernels.hashing import hash_buckets, hash_pairs, hash_values
from clugp_spark.kernels.numbering import (
    count_labels,
    group_by,
    number_keys,
    put,
    starts_of,
    sum_by_label,
    take,
)
from clugp_spark.kernels.replicas import tally
from clugp_spark.kernels.types import Array, Flags, Int32s, Int64s

#: A vertex tells each of its clusters of this many others on either side, in an agreed order.
_REACH = 2
#: A vertex is cut up if it has more than this fraction of a bucket's pins.
_HUBS_IN_BUCKET = 4
_LEAST_PIN_LIMIT = 1024
_BUCKET_SEED = 0x3E6
_NONE = np.empty(0, np.int32)


class Round(NamedTuple):
    """The round that makes the level `above` out of the one `below`."""

    goal: Goal
    below: Placing
    above: Placing
    #: Of the sample of vertices that goes up.
    threshold: float
    #: How large the new clusters may wish to become.
    growth: Growth
    #: To the tasks above, which are also the vertices' buckets.
    up: Exchange


def _fullness(step: Round, graph: Hypergraph) -> Array:
    """The largest share of a limit on its growth that each cluster has used."""
    pins = np.diff(graph.start) / max(_LEAST_PIN_LIMIT, step.goal.round_pins)
    share: Array = np.maximum(graph.size / step.growth.size, pins)
    if len(graph.traits.second):
        share = np.maximum(share, graph.traits.second / step.growth.second)
    return share.astype(np.float32)


def grant(step: Round, task: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Tell each wisher its new id, and the size that it will have.

    A cluster stays, and takes others in, if they need it more than it needs its own wish. Of two
    that wish for each other, the larger stays.
    """
    inbox = by_kind(blocks)
    asked = concatenate(inbox["wishes"])
    if not asked:
        return
    own, held = _targets(concatenate(inbox["clusters"]), asked["target"])
    target = positions_in(own["ids"], asked["target"])
    size = take(own["size"], target)
    need = asked["need"] * (np.maximum(size, 1) / asked["size"])
    mutual = take(own["wish"], target) == asked["id"]
    yields = (size > asked["size"]) | ((size == asked["size"]) & (asked["target"] < asked["id"]))
    pull = np.bincount(target, np.where(mutual, np.where(yields, np.inf, 0), need), len(held))
    order = np.flatnonzero(~mutual | yields)
    order = order[np.argsort(-need[order], kind="stable")]
    asked, target = {name: array[order] for name, array in asked.items()}, target[order]
    stays = held & (pull >= own["need"])
    group = wishes.pack_wishers(target, asked["fullness"], own["fullness"], stays)

    hosts = np.unique(target[group == 0])
    regrouped = hash_pairs(asked["target"], group.astype(np.int64), step.above.depth)
    ids = np.concatenate([own["ids"][hosts], asked["id"]])
    into = np.concatenate([own["ids"][hosts], np.where(group == 0, asked["target"], regrouped)])
    _, (merged,) = number_keys(into)
    sizes = sum_by_label(merged, np.concatenate([own["size"][hosts], asked["size"]]), len(merged))
    grants = {"id": ids, "into": into, "size": take(sizes, merged)}
    yield from step.below.exchange.send("grants", task, grants, step.below.task_of(ids))


def _targets(clusters: Arrays, wanted: Int64s) -> tuple[Arrays, Flags]:
    """A task's clusters, then blanks for the wanted ones that do not exist; and which exist."""
    held = clusters.get("ids", wanted[:0])
    found = {"ids": number_keys(held, wanted)[0]}
    for name in ("size", "wish", "fullness", "need"):
        found[name] = np.zeros(
            len(found["ids"]), np.int64 if name in ("size", "wish") else np.float32
        )
        found[name][: len(held)] = clusters.get(name, 0)
    return found, np.arange(len(found["ids"])) < len(held)


def send_pins(step: Round, task: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Send each pin, under its cluster's new id, to the bucket of its vertex."""
    inbox = by_kind(blocks)
    clusters = unpack_clusters(inbox["clusters"][0].arrays, step.goal.counts_replicas)
    graph, ids, keys, spread = clusters.sampled(step.threshold, step.above.depth)
    into, size = ids.copy(), graph.size.copy()
    if inbox["grants"]:
        grants = concatenate(inbox["grants"])
        for chosen in (grants["id"] != grants["into"], grants["id"] == grants["into"]):
            cluster = positions_in(ids, grants["id"][chosen])  # a host turns down other offers
            into[cluster], size[cluster] = grants["into"][chosen], grants["size"][chosen]
    members = {"id": into, "member": ids, "size": graph.size, **pack_traits(graph.traits)}
    yield from step.up.send("members", task, members, step.above.task_of(into))

    cluster = pin_clusters(graph)
    fullness = (_fullness(step, graph) * (size / graph.size)).astype(np.float32)
    pins = {
        "key": take(keys, graph.pins),
        "weight": take(graph.weight, graph.pins),
        "id": take(into, cluster),
        "size": take(size.astype(np.float32), cluster),
        "fullness": take(fullness, cluster),
    }
    if len(graph.traits.home):
        pins["home"] = take(graph.traits.home, cluster)
    # A hub is cut into several vertices, or its bucket would get all its pins.
    pieces = take(1 + spread // max(64, step.goal.round_pins // _HUBS_IN_BUCKET), graph.pins)
    cut = np.flatnonzero(pieces > 1)
    piece = hash_buckets(pins["id"][cut], 2**31 - 1, _BUCKET_SEED) % pieces[cut]
    pins["key"][cut] = hash_pairs(pins["key"][cut], piece.astype(np.int64), _BUCKET_SEED)
    bucket = hash_buckets(pins["key"], step.above.tasks, _BUCKET_SEED)
    yield from step.up.send("pins", task, pins, bucket)


def tie(step: Round, bucket: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Drop the vertices that now lie inside one cluster, and tie the others' clusters together."""
    inbox = by_kind(blocks)
    if inbox["members"]:
        members = concatenate(inbox.pop("members"))
        yield from step.up.send("members", bucket, members, step.above.task_of(members["id"]))
    if not inbox["pins"]:
        return
    pins = concatenate(inbox.pop("pins"))
    keys, (vertex,) = number_keys(pins.pop("key"))
    weight = np.empty(len(keys), np.int32)
    put(weight, vertex, pins.pop("weight"))
    candidates, cluster = _candidates(pins)
    by_cluster = group_by(cluster, len(candidates.id))[1]
    start, by_vertex = group_by(take(vertex, by_cluster), len(keys))
    cluster = take(take(cluster, by_cluster), by_vertex)
    del pins, vertex, by_cluster, by_vertex
    start, cluster, signature = wishes.distinct_pins(start, cluster, candidates.id)
    task, spread = step.above.task_of(candidates.id), np.diff(start)

    vertex = np.repeat(np.arange(len(keys), dtype=np.int32), spread)
    kept = take(spread, vertex) > (0 if step.goal.counts_replicas else 1)
    vertex, holder = vertex[kept], cluster[kept]
    shared: Arrays = {"key": signature, "weight": weight, "spread": spread}
    sent = {name: take(array, vertex) for name, array in shared.items()}
    yield from step.up.send(
        "pins", bucket, {"id": take(candidates.id, holder), **sent}, take(task, holder)
    )
    source, target, score = wishes.tie_clusters(start, cluster, weight, candidates, _REACH)
    ties = {"id": take(candidates.id, source), "other": take(candidates.id, target), "score": score}
    yield from step.up.send("ties", bucket, ties, take(task, source))


def _candidates(pins: Arrays) -> tuple[wishes.Candidates, Int32s]:
    """The pins' clusters, in an order that every bucket agrees on, and each pin's place in it."""
    ids, (cluster,) = number_keys(pins["id"])
    example = np.empty(len(ids), np.int32)
    put(example, cluster, np.arange(len(cluster), dtype=np.int32))
    home = pins["home"][example] if "home" in pins else np.zeros(len(ids), np.int32)
    order = np.argsort((home.astype(np.int64) << 40) + (hash_values(ids, 0) >> 24), kind="stable")
    rank = np.empty(len(ids), np.int32)
    rank[order], example = np.arange(len(ids), dtype=np.int32), example[order]
    known = ids[order], pins["size"][example], pins["fullness"][example], home[order]
    return wishes.Candidates(*known), take(rank, cluster)


def assemble(step: Round, task: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """The new clusters gather their members, pins and ties, and wish again."""
    inbox = by_kind(blocks)
    members = concatenate(inbox.pop("members"))
    ids, (parent,) = number_keys(members["id"])
    traits = merge_traits(unpack_traits(members, step.goal.counts_replicas), parent, len(ids))
    size = sum_by_label(parent, members["size"], len(ids))
    clusters = _with_pins(ids, size, traits, concatenate(inbox.pop("pins", [])))
    wish, need = _wishes(task, clusters, concatenate(inbox.pop("ties", [])))
    fullness = _fullness(step, clusters.graph)
    own = {"member": members["member"], "parent": parent, "wish": wish, "need": need}
    yield Block("clusters", task, {**clusters.packed(), **own, "fullness": fullness})
    yield Block("sizes", 0, clusters.sizes())
    wished = {"id": ids, "target": wish, "need": need, "size": size, "fullness": fullness}
    yield from step.above.exchange.send("wishes", task, wished, step.above.task_of(wish))


def _with_pins(ids: Int64s, size: Int64s, traits: Traits, pins: Arrays) -> Clusters:
    """Vertices with the same clusters have the same key by now, and become one."""
    pins = pins or {"id": ids[:0], "key": ids[:0], "weight": _NONE, "spread": _NONE}
    cluster, inside = positions_in(ids, pins["id"]), pins["spread"] == 1
    if inside.any():
        traits.second[:] += sum_by_label(cluster[inside], pins["weight"][inside], len(ids))
        cluster, pins = cluster[~inside], {name: array[~inside] for name, array in pins.items()}
    keys, (vertex,) = number_keys(pins["key"])
    weights = pins["weight"].astype(np.int64)
    found = tally((vertex, vertex[:0]), cluster, weights, len(keys), len(ids))
    weight, spread = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    put(weight, found.vertex, np.minimum(found.ends, 2**30).astype(np.int32))
    put(spread, vertex, pins["spread"])
    is_open = count_labels(found.vertex, len(keys)) < spread
    start = starts_of(count_labels(found.partition, len(ids)))
    graph = Hypergraph(size, start, found.vertex, weight, open_labels(is_open), traits)
    return Clusters(graph, ids, keys, spread)


def _wishes(task: int, clusters: Clusters, ties: Arrays) -> tuple[Int64s, Array]:
    """Each cluster's best neighbour, and its need: the square of that neighbour's score.

    Clusters without neighbours wish for one that does not exist, and so are grouped together.
    """
    ids, graph = clusters.ids, clusters.graph
    home = graph.traits.home if len(graph.traits.home) else np.zeros(len(ids))
    wish, need = hash_values(home.astype(np.int64), task), np.zeros(len(ids), np.float32)
    if ties:
        start, order = group_by(positions_in(ids, ties["id"]), len(ids))
        others, (other,) = number_keys(ties["other"])
        best, score = wishes.best_neighbours(
            start, take(other, order), take(ties["score"], order), len(others)
        )
        wish[best >= 0] = others[best[best >= 0]]
        need = score**2
    return wish, need

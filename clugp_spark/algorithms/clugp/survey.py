"""Tells each task where the other tasks have put its vertices, and its part of the limits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple

import numpy as np

from clugp_spark.algorithms.clugp.goal import Goal
from clugp_spark.algorithms.clugp.levels import Level, positions_in, unpack_clusters
from clugp_spark.flow.blocks import AnyFlow, Block, by_kind, concatenate, scalars
from clugp_spark.flow.exchange import Exchange, plan_exchange
from clugp_spark.kernels.clugp.hypergraph import CLOSED, NOWHERE, Hypergraph, pin_clusters
from clugp_spark.kernels.clugp.limits import Limits
from clugp_spark.kernels.clugp.outside import MOST_CLUSTERS, Claims, elsewhere, pool_claims
from clugp_spark.kernels.clugp.presence import NOTHING_OUTSIDE, Outside
from clugp_spark.kernels.clugp.quotas import Loads, share_limits, sparse_loads
from clugp_spark.kernels.hashing import hash_buckets
from clugp_spark.kernels.numbering import group_by, number_keys, put, sum_by_label, take
from clugp_spark.kernels.replicas import tally
from clugp_spark.kernels.types import Int32s, Int64s

_BUCKET_SEED = 0x5E7
#: What a task takes for each partition of a vertex that it hears of.
_BYTES_FOR_OUTSIDE = 32

Inbox = defaultdict[str, list[Block]]


class Survey(NamedTuple):
    """One survey among `exchange.receivers` tasks, which are also the vertices' buckets."""

    goal: Goal
    exchange: Exchange

    def declare(
        self, task: int, graph: Hypergraph, keys: Int64s, choice: Int32s
    ) -> Iterator[Block]:
        """A task's `loads`, and its `claims`: the replicas of its open vertices."""
        k, traits = self.goal.k, graph.traits
        columns, partition = (graph.pins, graph.pins[:0]), take(choice, pin_clusters(graph))
        own = tally(columns, partition, np.empty(0, np.int64), len(keys), k)
        del partition
        is_open = take(graph.label, own.vertex) != CLOSED
        loads = sparse_loads(sum_by_label(choice, graph.size, k))._asdict()
        if len(traits.second):
            second = sum_by_label(choice, traits.second, k)
            if traits.counts_replicas:
                weight = graph.weight[own.vertex[~is_open]]
                second += sum_by_label(own.partition[~is_open], weight, k)
            loads["second"] = second[loads["partition"]]
        moved = int(traits.stake[traits.home != choice].sum()) if len(traits.home) else 0
        yield Block("loads", 0, loads | scalars(moved=moved))
        told = np.flatnonzero(is_open).astype(np.int32)
        told = take(told, group_by(take(own.vertex, told), len(keys))[1])
        vertex = take(own.vertex, told)
        claims = {
            "key": take(keys, vertex),
            "label": take(graph.label, vertex),
            "partition": take(own.partition, told).astype(np.uint16),
            "clusters": np.minimum(take(own.ends, told), MOST_CLUSTERS).astype(np.uint8),
        }
        if traits.counts_replicas:
            claims["weight"] = take(graph.weight, vertex)
        bucket = hash_buckets(claims["key"], self.exchange.receivers, _BUCKET_SEED)
        yield from self.exchange.send("claims", task, claims, bucket, signed=True)

    def of_level(self, level: Level[AnyFlow], choices: AnyFlow) -> "Declared[AnyFlow]":
        """Each task's `choice` for its clusters, declared."""
        asked = level.clusters.union(choices).gather(level.placing.tasks, self._ask)
        return self.keep(asked, "game: exchanging choices", "choice")

    def keep(self, flow: AnyFlow, phase: str, *kinds: str) -> "Declared[AnyFlow]":
        """Stage a flow of declarations, with its blocks of these other kinds."""
        staged = flow.stage(phase, "claims", "loads", *kinds)
        claims, loads = self.exchange.delivered(staged.only("claims")), staged.only("loads")
        outside = claims.gather(self.exchange.receivers, self._answer)
        if self.goal.counts_replicas:
            answered = outside.stage("game: counting replicas", "outside", "replicas")
            outside, loads = answered.only("outside"), loads.union(answered.only("replicas"))
        return Declared(self, staged, outside, loads)

    def _ask(self, task: int, blocks: Iterator[Block]) -> Iterator[Block]:
        inbox = by_kind(blocks)
        clusters = unpack_clusters(inbox["clusters"][0].arrays, self.goal.counts_replicas)
        choice = choice_in(inbox, clusters.ids)
        yield Block("choice", task, {"choice": choice})
        yield from self.declare(task, clusters.graph, clusters.keys, choice)

    def _answer(self, bucket: int, blocks: Iterator[Block]) -> Iterator[Block]:
        received, k = list(blocks), self.goal.k
        asked = concatenate(received)
        task = self.exchange.senders_of(received, asked).astype(np.int32)
        del received
        keys, (vertex,) = number_keys(asked.pop("key"))
        partition, clusters = (asked.pop(name).astype(np.int32) for name in Claims._fields[2:])
        claims = Claims(task, vertex, partition, clusters)
        pooled = pool_claims(claims, len(keys), k)
        if self.goal.counts_replicas:
            weight = np.empty(len(keys), np.int32)
            put(weight, vertex, asked["weight"])
            weight = np.repeat(weight, np.diff(pooled.start))
            used, second = sparse_loads(sum_by_label(pooled.partition, weight, k))
            yield Block("replicas", 0, {"partition": used, "second": second})
        most = self.goal.data_bytes // _BYTES_FOR_OUTSIDE
        claim, partition, clusters = elsewhere(pooled, claims, k, most)
        outside = {
            "vertex": take(asked["label"], claim),
            "partition": partition,
            "clusters": clusters,
        }
        yield from self.exchange.send("outside", bucket, outside, take(task, claim))

    def share(self, is_last: bool, address: int, blocks: Iterator[Block]) -> Iterator[Block]:
        inbox, goal = by_kind(blocks), self.goal
        reports = [block.arrays for block in inbox["loads"]]
        second = _second_loads(goal, inbox)
        left = max(0, goal.allowance - sum(report["moved"].item() for report in reports))
        loads = [Loads(report["partition"], report["load"]) for report in reports]
        overbooking = 1.0 if is_last else max(1.0, len(loads) ** 0.5 / 2)
        quotas = share_limits(loads, goal.k, goal.cap, goal.floor, overbooking)
        for block, own, (most, least) in zip(inbox["loads"], loads, quotas, strict=True):
            allowance = np.array([left * int(own.load.sum()) // goal.load])
            limits = Limits(most, least, second, goal.second_imbalance, len(loads), allowance)
            yield quota_block(block.sender, limits)


@dataclass(frozen=True)
class Declared(Generic[AnyFlow]):
    survey: Survey
    staged: AnyFlow
    outside: AnyFlow
    loads: AnyFlow

    def answers(self, kind: str, is_last: bool) -> AnyFlow:
        """Each task's staged block of this kind, its `quota`, and what is `outside` it.

        Before the last game, tasks get more than their share of the spare room. Few use it, their
        moves partly cancel, and the next survey takes back any excess.
        """
        quotas = self.loads.gather(1, partial(self.survey.share, is_last))
        return (
            self.staged.only(kind).union(self.survey.exchange.delivered(self.outside)).union(quotas)
        )

    def is_even(self) -> bool:
        """Whether the loads are within the cap, and any second loads within their limit."""
        checked = self.loads.gather(1, partial(_check_loads, self.survey.goal))
        return bool(checked.collect()[0].arrays["even"].item())


def _check_loads(goal: Goal, address: int, blocks: Iterator[Block]) -> Iterator[Block]:
    inbox = by_kind(blocks)
    load, second = _sum_by_partition(inbox["loads"], "load", goal.k), _second_loads(goal, inbox)
    even = second.max(initial=0) * goal.k <= goal.second_imbalance * second.sum()
    yield Block("even", 0, scalars(even=int(even and load.max() <= goal.cap)))


def _second_loads(goal: Goal, inbox: Inbox) -> Int64s:
    if not goal.second_imbalance:
        return np.zeros(0, np.int64)
    return _sum_by_partition(inbox["loads"] + inbox["replicas"], "second", goal.k)


def _sum_by_partition(reports: list[Block], name: str, k: int) -> Int64s:
    total = np.zeros(k, np.int64)
    for report in reports:
        total[report.arrays["partition"]] += report.arrays[name]
    return total


def plan_survey(goal: Goal, tasks: int, pins: int) -> Survey:
    return Survey(goal, plan_exchange(tasks, tasks, pins))


def quota_block(task: int, limits: Limits) -> Block:
    return Block("quota", task, {name: np.atleast_1d(v) for name, v in limits._asdict().items()})


def limits_in(inbox: Inbox) -> Limits:
    most, least, second, imbalance, tasks, allowance = inbox["quota"][0].arrays.values()
    return Limits(most, least, second.copy(), imbalance.item(), tasks.item(), allowance.copy())


def outside_in(inbox: Inbox) -> Outside:
    """Takes the blocks out of the inbox."""
    found = concatenate(inbox.pop("outside", []))
    return (
        Outside(*(found[name].astype(np.int32) for name in Outside._fields))
        if found
        else NOTHING_OUTSIDE
    )


def choice_in(inbox: Inbox, ids: Int64s) -> Int32s:
    """The partitions of a task's clusters: as one `choice`, or as `choices` from above."""
    if inbox["choice"]:
        return inbox["choice"][0].arrays["choice"]
    handed, choice = concatenate(inbox["choices"]), np.full(len(ids), NOWHERE, np.int32)
    choice[positions_in(ids, handed["id"])] = handed["choice"]
    return choice

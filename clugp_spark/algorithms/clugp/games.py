"""The top game over the coarsest clusters, and the games in batches on the way down."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from clugp_spark.algorithms.clugp.goal import Goal
from clugp_spark.algorithms.clugp.levels import (
    Level,
    Placing,
    unpack_clusters,
    unpack_traits,
)
from clugp_spark.algorithms.clugp.survey import (
    choice_in,
    limits_in,
    outside_in,
    plan_survey,
    quota_block,
)
from clugp_spark.flow.blocks import AnyFlow, Block, by_kind, concatenate, scalars
from clugp_spark.flow.exchange import Exchange, plan_exchange
from clugp_spark.kernels.clugp.hypergraph import CLOSED, NOWHERE, Hypergraph, contract
from clugp_spark.kernels.clugp.multilevel import (
    choose_again,
    choose_directly,
    choose_masters,
    choose_partitions,
    improve,
    mirrors_of,
)
from clugp_spark.kernels.clugp.presence import second_loads
from clugp_spark.kernels.clugp.transformation import POORLY_CLUSTERED, UNCLUSTERED
from clugp_spark.kernels.numbering import number_keys, put, starts_of, sum_by_label, take
from clugp_spark.kernels.types import Int32s

#: An update may move this many old edges for each new one, and for each that it has to move.
_MOVES_FOR_NEW_EDGE, _MOVES_FOR_FORCED_MOVE = 2 / 3, 0.15
#: The top game leaves these shares of the spare room, and of an update's moves, to later games.
_ROOM_LEFT, _ALLOWANCE_LEFT = 0.3, 0.4
_PLAYED = ("size", "start", "pins", "weight", "keys", "second", "home", "stake")
_SAMPLE_SEED = 0x107


def play_top(level: Level[AnyFlow], goal: Goal, threshold: float) -> AnyFlow:
    """Staged: each task's `choice` for its clusters, and the game's `figures`.

    If a single shard's own clusters played, there is no need for a survey: its `quota` is here too.
    """
    players = level.clusters
    if threshold > 1:
        players = players.gather(level.placing.tasks, partial(_sample, goal, threshold))
    played = players.redirect(0).play(partial(_play_all, goal))
    return played.stage("game: the top game", "choice", "quota", "figures")


def play_down(levels: list[Level[AnyFlow]], choices: AnyFlow, goal: Goal, sampled: bool) -> AnyFlow:
    """The choices of the shards' own clusters. Each level's tasks play, and hand down."""
    for below, level in reversed(list(pairwise(levels))):
        tasks = level.placing.tasks
        if sampled or level is not levels[-1]:
            declared = plan_survey(goal, tasks, level.sizes.pins).of_level(level, choices)
            choices = declared.answers("choice", is_last=False)
        down = plan_exchange(tasks, below.placing.tasks, below.sizes.clusters)
        step = partial(_play_batch, goal, below.placing, down)
        choices = down.delivered(level.clusters.union(choices).play(step, tasks))
    return choices


def _sample(goal: Goal, threshold: float, task: int, blocks: Iterator[Block]) -> Iterator[Block]:
    clusters = unpack_clusters(next(blocks).arrays, goal.counts_replicas)
    yield Block("clusters", task, clusters.sampled(threshold, _SAMPLE_SEED).packed())


def _play_all(goal: Goal, address: int, blocks: Iterator[Block]) -> Iterator[Block]:
    graph, tasks, ends = _join(goal, blocks)
    limits, allowance, rough = goal.limits(), goal.allowance, 0
    if goal.is_update:
        homeless, forced, free = _allowance(goal, graph)
        allowance, later = homeless + forced + free, int(free * _ALLOWANCE_LEFT)
        limits.allowance[0] = forced + free - later
        choice = choose_again(graph, limits, goal.growth())
        limits.allowance[0] += later
    else:
        choice, rough = _choose_afresh(goal, graph)
    for task, part in zip(tasks, np.split(choice, ends[:-1]), strict=True):
        yield Block("choice", task, {"choice": part})
    if goal.shards == 1:
        yield quota_block(0, limits._replace(second=second_loads(graph, choice, goal.k)))
    mirrors = mirrors_of(graph, choice, goal.k) if goal.shards > 1 else rough
    yield Block("figures", 0, scalars(mirrors=mirrors, allowance=allowance))


def _choose_afresh(goal: Goal, graph: Hypergraph) -> tuple[Int32s, int]:
    """As `choose_partitions`."""
    limits = goal.limits()
    if goal.shards > 1:
        limits.most[:] -= int(_ROOM_LEFT * (goal.cap - goal.load / goal.k))
    if goal.expands and goal.played_whole:
        return choose_partitions(graph, limits, goal.growth(), UNCLUSTERED * goal.vertices)
    if goal.owning_end:
        choice = choose_masters(graph, limits, goal.growth())
    else:
        choice, _ = choose_partitions(graph, limits, goal.growth())
    if goal.played_whole:
        mirrors = mirrors_of(graph, choice, goal.k)
        if mirrors > POORLY_CLUSTERED * goal.vertices:
            grown = choose_directly(graph, limits)
            choice = grown if mirrors_of(graph, grown, goal.k) < mirrors else choice
    return choice, 0


def _allowance(goal: Goal, graph: Hypergraph) -> tuple[int, int, int]:
    """The old edges whose homes are gone, those over the cap, and how many more may move."""
    home = np.clip(graph.traits.home, NOWHERE, goal.k)
    homeless = int(graph.traits.stake[home == goal.k].sum())
    loads = sum_by_label(home - np.int32(NOWHERE), graph.size, goal.k + 2)[1:-1]
    forced = int((loads - goal.cap).clip(0).sum()) * goal.edges // goal.load
    free = _MOVES_FOR_NEW_EDGE * goal.new_edges + _MOVES_FOR_FORCED_MOVE * (homeless + forced)
    return homeless, forced, int(free)


def _join(goal: Goal, blocks: Iterator[Block]) -> tuple[Hypergraph, list[int], Int32s]:
    """One hypergraph, in which vertices with the same key are the same, and its senders."""
    tasks, parts = [], []
    for block in blocks:
        tasks.append(block.sender)
        parts.append({name: array for name, array in block.arrays.items() if name in _PLAYED})
    ends = np.cumsum([len(part["size"]) for part in parts])
    keys = [part.pop("keys") for part in parts]
    weight = parts[0]["weight"]
    if len(parts) > 1:
        distinct, numbers = number_keys(*keys)
        weight = np.empty(len(distinct), np.int32)
        for part, number in zip(parts, numbers, strict=True):
            put(weight, number, part["weight"])
            part["pins"] = take(number, part["pins"])
        del distinct, numbers
    del keys
    for part in parts:
        part["start"] = np.diff(part["start"])
        del part["weight"]
    arrays = concatenate(Block("clusters", 0, parts.pop(0)) for _ in tasks)
    traits = unpack_traits(arrays, goal.counts_replicas)
    label = np.full(len(weight), CLOSED, np.int32)
    graph = Hypergraph(
        arrays["size"], starts_of(arrays["start"]), arrays["pins"], weight, label, traits
    )
    if len(tasks) > 1:
        graph = contract(graph, np.arange(len(graph.size), dtype=np.int32))
    return graph, tasks, ends


def _play_batch(
    goal: Goal, below: Placing, down: Exchange, task: int, blocks: Iterator[Block]
) -> Iterator[Block]:
    """One task's clusters respond to where all the others are, and tell their members."""
    inbox = by_kind(blocks)
    arrays = inbox["clusters"][0].arrays
    clusters = unpack_clusters(arrays, goal.counts_replicas)
    choice = choice_in(inbox, clusters.ids)
    if inbox["quota"]:
        choice = improve(clusters.graph, choice, limits_in(inbox), outside_in(inbox), borrows=False)
    handed = {"id": arrays["member"], "choice": take(choice, arrays["parent"])}
    return down.send("choices", task, handed, below.task_of(arrays["member"]))

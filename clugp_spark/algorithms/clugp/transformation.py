"""The third step, in each shard: play on down to single pairs, and place the edges."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from clugp_spark.algorithms.clugp.goal import Goal
from clugp_spark.algorithms.clugp.levels import Level, positions_in
from clugp_spark.algorithms.clugp.sharding import largest_star
from clugp_spark.algorithms.clugp.shards import Shard, unpack_shard
from clugp_spark.algorithms.clugp.survey import Inbox, Survey, limits_in, outside_in, plan_survey
from clugp_spark.flow.blocks import AnyFlow, Arrays, Block, by_kind, concatenate, scalars
from clugp_spark.kernels.clugp.limits import Limits
from clugp_spark.kernels.clugp.multilevel import choose_partitions, improve
from clugp_spark.kernels.clugp.pairs import improve_pairs, pairs_as_clusters
from clugp_spark.kernels.clugp.quotas import enforce_quota
from clugp_spark.kernels.clugp.stars import values_at_ends
from clugp_spark.kernels.clugp.transformation import best_of_starts, transform
from clugp_spark.kernels.types import Int32s
from clugp_spark.stages.plan import placed_block

_MOST_REPLAYS = 8
#: Shards play again if the top game left this many mirrors for each vertex, and then while they
#: save this many, by their own count. If a quick game holds the whole graph, that costs little.
_WORTH_REPLAYS, _WORTH_SMALL_REPLAYS = (0.4, 0.04), (0.15, 0.012)
#: With less spare room than this in a partition, a shard's exact quota would hold its stars back.
_AMPLE_ROOM = 100


def replay(level: Level[AnyFlow], choices: AnyFlow, goal: Goal, mirrors: int) -> AnyFlow:
    """What the shards need for their last game, after earlier ones for as long as those pay.

    One game is enough unless many vertices are copied, or the shards have little room to move.
    A replay that passes the cap is followed by another, which has more room to take that back.
    """
    survey, shards = plan_survey(goal, goal.shards, level.sizes.pins), level.blocks.only("shard")
    declared, kind = survey.of_level(level, choices), "choice"
    is_small = level.sizes.cost.sum() <= goal.quick_pins
    many, worth = _WORTH_SMALL_REPLAYS if is_small else _WORTH_REPLAYS
    cramped = goal.cap - goal.load / goal.k < _AMPLE_ROOM * goal.shards
    pays = cramped or mirrors > many * goal.vertices or goal.counts_replicas
    for replays in range(_MOST_REPLAYS if goal.shards > 1 else 0):
        checks_loads = replays > 0 or goal.second_imbalance > 0  # that takes a Spark job
        if not (pays or (checks_loads and not declared.is_even())):
            break
        inbox = shards.union(declared.answers(kind, is_last=False))
        played = inbox.gather(goal.shards, partial(_replay_shard, survey))
        declared, kind = survey.keep(played, "transform: replaying", "finest", "saved"), "finest"
        saved = concatenate(declared.staged.only("saved").collect())["saved"].sum()
        pays = saved > worth * goal.vertices
    return declared.answers(kind, is_last=True)


def place_edges(level: Level[AnyFlow], inbox: AnyFlow, goal: Goal) -> AnyFlow:
    return level.blocks.only("shard").union(inbox).gather(goal.shards, partial(_place_pairs, goal))


def place_stars(level: Level[AnyFlow], inbox: AnyFlow, goal: Goal) -> tuple[AnyFlow, AnyFlow]:
    """The edges and the masters, where every edge lies with the master of its owning end."""
    chosen = level.blocks.only("shard").union(inbox).gather(goal.shards, partial(_choose, goal))
    chosen = chosen.stage("transform: choosing masters", "finest", "masters", "hubs")
    hubs = concatenate(chosen.only("hubs").collect())  # at most eight for each shard
    inbox = level.blocks.only("shard", "hub_edges").union(chosen.only("finest"))
    return inbox.gather(goal.shards, partial(_follow, goal, hubs)), chosen.only("masters")


def _play(goal: Goal, inbox: Inbox, is_last: bool) -> tuple[Shard, Int32s, Limits, int]:
    """The shard, a partition for each pair or whole star, its limits, and the replicas saved."""
    shard = unpack_shard(inbox["shard"][0].arrays)
    limits, outside = limits_in(inbox), outside_in(inbox)
    if inbox["finest"]:
        choice = inbox["finest"][0].arrays["choice"].copy()
        if goal.owning_end:
            choice = improve(shard.pieces(goal)[0], choice, limits, outside)
    else:
        (pieces, pairs), choice = shard.pieces(goal), inbox["choice"][0].arrays["choice"].copy()
        if shard.parents or not (goal.played_whole and goal.shards == 1):
            choice = transform(pieces, shard.parents, choice, limits, outside)
        del pieces
        choice = choice if goal.owning_end else np.repeat(choice, pairs)
    if goal.owning_end:
        return shard, choice, limits, 0
    if goal.expands:
        rough = sum(figures.arrays["mirrors"].item() for figures in inbox["figures"])
        finish = partial(_finish_top_game, goal, shard)
        return shard, best_of_starts(shard.stars, choice, limits, rough, finish), limits, 0
    # The last survey found the second loads even, and nobody would see if this game changed that.
    plays = not (is_last and len(limits.second) and goal.shards > 1)
    return shard, choice, limits, improve_pairs(shard.stars, choice, limits, outside, plays).saved


def _finish_top_game(goal: Goal, shard: Shard) -> Int32s:
    pieces, pairs = shard.pieces(goal)
    return np.repeat(choose_partitions(pieces, goal.limits(), goal.growth())[0], pairs)


def _replay_shard(survey: Survey, number: int, blocks: Iterator[Block]) -> Iterator[Block]:
    goal = survey.goal
    shard, choice, _, saved = _play(goal, by_kind(blocks), is_last=False)
    yield Block("finest", number, {"choice": choice})
    yield Block("saved", 0, scalars(saved=saved))
    if goal.owning_end:
        graph = shard.pieces(goal)[0]
    else:
        graph = pairs_as_clusters(shard.stars, shard.kept["is_open"], goal.counts_replicas)
    yield from survey.declare(number, graph, shard.kept["keys"], choice)


def _place_pairs(goal: Goal, number: int, blocks: Iterator[Block]) -> list[Block]:
    """No generator, so that the shard is freed before its edges are delivered."""
    shard, choice, limits, _ = _play(goal, by_kind(blocks), is_last=True)
    partition = np.repeat(choice, shard.stars.edges)
    if enforce_quota(partition, limits.least, limits.most):
        _order_split_pairs(shard, partition)
    return [_placed(shard, number, partition)]


def _order_split_pairs(shard: Shard, partition: Int32s) -> None:
    """Where a pair lies in several partitions, direction and tie say which row goes where."""
    edges, kept = shard.stars.edges, shard.kept
    ends = np.cumsum(edges, dtype=np.int32)
    changes = np.flatnonzero(partition[1:] != partition[:-1]).astype(np.int32) + np.int32(1)
    pairs = np.searchsorted(ends, changes)
    for pair in np.unique(pairs[ends[pairs] != changes]).tolist():
        rows = slice(ends[pair] - edges[pair], ends[pair])
        order = np.lexsort([kept[name][rows] for name in ("tie", "outward") if name in kept])
        partition[rows][order] = partition[rows].copy()


def _choose(goal: Goal, number: int, blocks: Iterator[Block]) -> Iterator[Block]:
    shard, master, limits, _ = _play(goal, by_kind(blocks), is_last=True)
    enforce_quota(master, limits.least, limits.most)
    keys, degree = (shard.kept[name][shard.kept["masters"]] for name in ("keys", "degree"))
    is_hub = degree > largest_star(goal)
    yield Block("finest", number, {"choice": master})
    yield Block("masters", number, {"key": keys, "master": master})
    yield Block("hubs", 0, {"key": keys[is_hub], "master": master[is_hub]})


def _follow(goal: Goal, hubs: Arrays, number: int, blocks: Iterator[Block]) -> Iterator[Block]:
    inbox = by_kind(blocks)
    for block in inbox.pop("hub_edges", []):
        owner = block.arrays["src" if goal.owning_end == "source" else "dst"]
        yield placed_block(number, block.arrays, hubs["master"][positions_in(hubs["key"], owner)])
    for block in inbox.pop("shard", []):
        shard = unpack_shard(block.arrays)
        if len(shard.stars.edges):
            master = np.empty(len(shard.kept["keys"]), np.int32)
            master[shard.kept["masters"]] = inbox["finest"][0].arrays["choice"]
            choice = np.repeat(master, np.diff(shard.stars.start))
            yield _placed(shard, number, np.repeat(choice, shard.stars.edges))


def _placed(shard: Shard, number: int, partition: Int32s) -> Block:
    edges = dict(shard.kept)
    if "row" not in edges:
        vertices = np.arange(len(edges["keys"]), dtype=np.int32)
        edges["src"], edges["dst"] = values_at_ends(shard.stars, edges["outward"], vertices)
    return placed_block(number, edges, partition)

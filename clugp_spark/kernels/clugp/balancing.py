"""Moves that bring a game within its limits, at the least cost in replicas."""

import numpy as np

from clugp_spark.kernels.clugp.game import (
    REPLICA,
    SECOND_LEEWAY,
    Game,
    best_move,
    may_leave,
    move,
    second_limit,
    weigh,
)
from clugp_spark.kernels.clugp.presence import slot_of
from clugp_spark.kernels.hashing import mix, pick
from clugp_spark.kernels.jit import inlined, kernel
from clugp_spark.kernels.types import Floats, Int32s, Int64s

#: The pressure to balance starts low and rises, so that the cheapest moves are made first.
_FIRST_PRESSURE, _PRESSURE_STEP, _PRESSURE_STEPS = 0.1, 2.5, 13
#: Pressure pushes loads some way inside their limits, or they would only ever come near them.
_SECOND_AIM, _FLOOR_AIM, _CAP_AIM = 0.7, 1.1, 0.01
_RANDOM_TARGETS = 4


def shed(game: Game, prices: Int64s, forced: bool = False) -> None:
    """Empty overfull partitions as far as whole clusters allow, the cheapest moves first.

    Unless `forced`, old edges leave their homes only within the allowance.
    """
    limit = second_limit(game.limits, SECOND_LEEWAY)
    for share in (4, 2, 1):
        if game.room.min() >= 0:
            return
        crowded = np.flatnonzero(game.room[game.choice] < 0).astype(np.int32)
        order = np.argsort(_exit_costs(game, prices, crowded, limit), kind="stable")
        goal = np.minimum(game.room, 0) * (share - 1) // share
        _evict(game, prices, crowded[order], goal, limit, forced)


def even_out(game: Game, prices: Int64s) -> bool:
    """Fill partitions that are too light, and relieve those with too much of the second load.

    Loads outside their limits are priced by their square. That lets a sparse cluster into a full
    partition, and then a dense one out, which no move within the cap could do. Shed afterwards.
    Says whether there was anything to do.
    """
    limits, graph = game.limits, game.graph
    leeway = SECOND_LEEWAY if limits.allowance[0] > 0 else 1.0

    def is_even(leeway: float) -> bool:
        light = (limits.most - game.room < limits.least).any()
        return not light and limits.second.max(initial=0) <= second_limit(limits, leeway)

    if is_even(leeway):
        return False
    pressure = _FIRST_PRESSURE * REPLICA * (1 + int(graph.weight.sum()) / len(game.room))
    for step in range(_PRESSURE_STEPS):
        _relieve(game, prices, pressure, second_limit(limits, _SECOND_AIM), step)
        if is_even((_SECOND_AIM + SECOND_LEEWAY) / 2) and game.room.min() >= 0:
            break
        pressure *= _PRESSURE_STEP
    return True


@kernel
def settle(game: Game, prices: Int64s, clusters: Int32s) -> None:
    """Put clusters that are nowhere beside their neighbours, room or not, or else where room is."""
    for patient in (True, True, False):
        for cluster in clusters:
            if game.choice[cluster] >= 0:
                continue
            best, best_saving = -1, 0
            for target in game.seen[: weigh(game, prices, cluster)[2]]:
                if game.saving[target] > best_saving:
                    best, best_saving = target, game.saving[target]
                game.saving[target] = game.present[target] = 0
            if best >= 0 or not patient:
                move(game, cluster, best if best >= 0 else _largest(game.room))


@kernel
def _exit_costs(game: Game, prices: Int64s, clusters: Int32s, limit: float) -> Floats:
    """What each cluster's best move would cost, for each edge that it takes away."""
    costs = np.empty(len(clusters), np.float64)
    for index, cluster in enumerate(clusters):
        costs[index] = -best_move(game, prices, cluster, limit)[1] / game.graph.size[cluster]
    return costs


@kernel
def _evict(
    game: Game, prices: Int64s, clusters: Int32s, goal: Int64s, limit: float, forced: bool
) -> None:
    """Move each cluster out in turn, while its partition's room is under its goal."""
    refuge, stale = 0, True
    for cluster in clusters:
        if game.room[game.choice[cluster]] >= goal[game.choice[cluster]]:
            continue
        if not (forced or may_leave(game, cluster)):
            continue
        target = best_move(game, prices, cluster, limit)[0]
        if target < 0:
            if stale and game.room[refuge] < game.graph.size[cluster]:
                refuge, stale = _largest(game.room), False
            if game.room[refuge] < game.graph.size[cluster]:
                continue
            target = refuge
        move(game, cluster, target)
        stale = True


@kernel
def _relieve(game: Game, prices: Int64s, pressure: float, aim: float, seed: int) -> None:
    """Give each cluster one turn, in a game where strain has a price too."""
    limits, k = game.limits, len(game.room)
    scale = 1 + limits.most.sum() / k
    shortfall = _FLOOR_AIM * limits.least - (limits.most - game.room)
    lightest, least_second = _largest(shortfall), _largest(-limits.second)
    for cluster in range(len(game.choice)):
        here, size = game.choice[cluster], game.graph.size[cluster]
        before = _strain(game, here, 0, 0, scale, aim)
        if before == 0 and shortfall[lightest] <= 0:
            continue
        base, second, found = weigh(game, prices, cluster)
        relief = before - _strain(game, here, -size, -_second_freed(game, cluster), scale, aim)
        game.seen[found], game.seen[found + 1] = lightest, least_second
        for draw in range(_RANDOM_TARGETS):
            game.seen[found + 2 + draw] = pick(mix(cluster * _RANDOM_TARGETS + draw, seed), k)
        best, best_gain = -1, 0.0
        for target in game.seen[: found + 2 + _RANDOM_TARGETS]:
            added = _strain(game, target, size, second - game.present[target], scale, aim)
            eased = relief + _strain(game, target, 0, 0, scale, aim) - added
            gain = base + game.saving[target] + pressure * eased
            if target != here and eased > 0 and gain > best_gain:
                best, best_gain = target, gain
        for target in game.seen[:found]:
            game.saving[target] = game.present[target] = 0
        if best >= 0:
            move(game, cluster, best)
            shortfall[here] += size
            shortfall[best] -= size
            if best == lightest:
                lightest = _largest(shortfall)


@inlined
def _strain(game: Game, partition: int, size: int, second: int, scale: float, aim: float) -> float:
    """How far a partition would be outside its limits with these loads added, squared."""
    limits, room = game.limits, game.room[partition] - size
    light = _FLOOR_AIM * limits.least[partition] - (limits.most[partition] - room)
    strain: float = (max(0.0, -room + scale * _CAP_AIM * (room < 0), light) / scale) ** 2
    if len(limits.second):
        strain += max(0.0, (limits.second[partition] + limits.tasks * second) / aim - 1) ** 2
    return strain


@inlined
def _second_freed(game: Game, cluster: int) -> int:
    """The second load that leaves a partition with the cluster."""
    graph = game.graph
    freed = graph.traits.second[cluster] if len(graph.traits.second) else 0
    if graph.traits.counts_replicas:
        for pin in range(graph.start[cluster], graph.start[cluster + 1]):
            slot = slot_of(game.presence, graph.pins[pin], game.choice[cluster])
            freed += graph.weight[graph.pins[pin]] * (game.presence.clusters[slot] == 1)
    return freed


@inlined
def _largest(values: Int64s) -> int:
    best = 0
    for index in range(len(values)):
        if values[index] > values[best]:
            best = index
    return best

"""The game in which clusters choose partitions.

A vertex with c clusters in a partition costs `prices[0] + ... + prices[c - 1]` there, and a cluster
pays what its own presence adds. The sum over all vertices and partitions is therefore an exact
potential. Under `EXACT` prices it is the number of replicas. `SMOOTH` prices also reward thinning
a replica out, which lets clusters leave a partition one at a time. In an update, a cluster also
pays a toll for each old edge while it is away from home.

A cluster moves if that lowers its cost, or keeps it and leaves the two partitions' room more even.
It never makes a move that would break one of the `Limits`.
"""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.clugp.hypergraph import NOWHERE, Hypergraph
from clugp_spark.kernels.clugp.limits import Limits
from clugp_spark.kernels.clugp.presence import (
    Outside,
    Presence,
    bring_forward,
    enter,
    leave,
    look_ahead,
    mirrors,
    presence_of,
)
from clugp_spark.kernels.jit import inlined, kernel, unsigned
from clugp_spark.kernels.numbering import sum_by_label
from clugp_spark.kernels.types import Int32s, Int64s

#: The price of one replica. Prices are whole numbers, so that every machine makes the same moves.
REPLICA = 4800
#: The last price holds for all further clusters.
EXACT = np.array([REPLICA, 0], np.int64)
#: c clusters cost 1 - 0.4 / c.
SMOOTH = np.array([REPLICA, *(3200 // (c * (c + 1)) for c in range(1, 32)), 0], np.int64)
#: What an old edge pays for being away from home: a move must save a replica for 100 of them.
_TOLL = REPLICA // 100
#: A round is the last if it saves under this fraction of the mirrors.
_NEGLIGIBLE = 1000
#: A cluster drops out once it could not save this fraction of a replica.
_HOPELESS = 100
#: Moves use this share of the leeway in the second load. The rest is for when the mean falls.
SECOND_LEEWAY = 0.9


class Game(NamedTuple):
    graph: Hypergraph
    #: Each cluster's partition.
    choice: Int32s
    limits: Limits
    #: What each partition can still take; negative if it holds too much.
    room: Int64s
    presence: Presence
    #: Working space. For each partition: what a cluster would save there, and the weight of its
    #: vertices that are there; and the partitions that it looked at.
    saving: Int64s
    present: Int64s
    seen: Int32s


def new_game(graph: Hypergraph, choice: Int32s, limits: Limits, outside: Outside) -> Game:
    """A game that starts from `choice`, and changes it in place."""
    k = len(limits.most)
    room = limits.most - sum_by_label(choice - np.int32(NOWHERE), graph.size, k + 1)[1:]
    presence = presence_of(graph, choice, outside, k)
    scratch = np.zeros(k, np.int64), np.zeros(k, np.int64), np.empty(k + 16, np.int32)
    return Game(graph, choice, limits, room, presence, *scratch)


def play(game: Game, prices: Int64s, rounds: int) -> int:
    """Let the clusters respond in turn, until a round gains little. Returns the whole gain."""
    players, total = np.arange(len(game.choice), dtype=np.int32), 0
    negligible = mirrors(game.graph, game.presence) * REPLICA // _NEGLIGIBLE
    for _ in range(rounds):
        gained, players = respond(game, prices, players, second_limit(game.limits, SECOND_LEEWAY))
        total += gained
        if gained <= negligible:
            break
    return total


def second_limit(limits: Limits, leeway: float) -> float:
    """The second load that uses this share of what the imbalance allows above the mean."""
    mean = int(limits.second.sum()) / len(limits.most)
    return mean * (1 + leeway * (limits.second_imbalance - 1))


@kernel
def respond(game: Game, prices: Int64s, players: Int32s, limit: float) -> tuple[int, Int32s]:
    """Give each player one turn. Returns the fall in the potential, and who may still gain."""
    gained, hopeful, limits = 0, 0, game.limits
    for cluster in players:
        if _most_gain(game, prices, cluster) * _HOPELESS < REPLICA:
            continue
        players[hopeful] = cluster
        hopeful += 1
        here, size = game.choice[cluster], game.graph.size[cluster]
        if limits.most[here] - game.room[here] - size < limits.least[here]:
            continue
        if not may_leave(game, cluster):
            continue
        target, gain = best_move(game, prices, cluster, limit)
        if target >= 0 and (gain > 0 or (gain == 0 and game.room[target] - size > game.room[here])):
            move(game, cluster, target)
            gained += gain
    return gained, players[:hopeful]


@inlined
def _price(prices: Int64s, others: int) -> int:
    price: int = prices[unsigned(min(others, len(prices) - 1))]
    return price


@inlined
def _stake(game: Game, cluster: int, partition: int) -> int:
    """The cluster's old edges if this partition is its home, else 0."""
    traits = game.graph.traits
    return traits.stake[cluster] if len(traits.home) and traits.home[cluster] == partition else 0


@inlined
def may_leave(game: Game, cluster: int) -> bool:
    stake = _stake(game, cluster, game.choice[cluster])
    return bool(stake == 0 or stake <= game.limits.allowance[0])


@inlined
def _most_gain(game: Game, prices: Int64s, cluster: int) -> int:
    """What the cluster would gain where all its copied vertices are present for free."""
    graph, presence, here = game.graph, game.presence, game.choice[cluster]
    bound = 0
    if len(graph.traits.home):
        bound = _TOLL * (graph.traits.stake[cluster] - 2 * _stake(game, cluster, here))
    for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
        vertex = unsigned(graph.pins[pin])
        look_ahead(presence, graph.pins, pin)
        if presence.end[vertex] - presence.start[vertex] == 1:
            count = presence.clusters[unsigned(presence.start[vertex])]
            bound += graph.weight[vertex] * (_price(prices, count - 1) - REPLICA)
        else:
            bound += graph.weight[vertex] * _price(
                prices, bring_forward(presence, vertex, here) - 1
            )
    return bound


@inlined
def weigh(game: Game, prices: Int64s, cluster: int) -> tuple[int, int, int]:
    """Fill the working space, which the caller clears.

    Returns the gain of a move to a partition with none of the cluster's vertices, the second load
    that it would add there, and the number of partitions seen.
    """
    graph, presence, saving, traits = game.graph, game.presence, game.saving, game.graph.traits
    here, base, found = game.choice[cluster], 0, 0
    second = traits.second[cluster] if len(traits.second) else 0
    for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
        vertex = unsigned(graph.pins[pin])
        weight = graph.weight[vertex]
        slots = range(unsigned(presence.start[vertex]), unsigned(presence.end[vertex]))
        for slot in slots:
            partition, count = presence.partition[slot], presence.clusters[slot]
            if partition == here:
                base += weight * (_price(prices, count - 1) - REPLICA)
            else:
                game.seen[unsigned(found)] = partition
                found += saving[unsigned(partition)] == 0
                saving[unsigned(partition)] += weight * (REPLICA - _price(prices, count))
        if traits.counts_replicas:
            second += weight
            for slot in slots:
                if presence.partition[slot] != here:
                    game.present[presence.partition[slot]] += weight
    if len(traits.home) and 0 <= traits.home[cluster] < len(saving) and traits.stake[cluster]:
        home, toll = traits.home[cluster], _TOLL * traits.stake[cluster]
        if home == here:
            base -= toll
        else:
            game.seen[found] = home
            found += saving[home] == 0
            saving[home] += toll
    return base, second, found


@inlined
def best_move(game: Game, prices: Int64s, cluster: int, limit: float) -> tuple[int, int]:
    """The cheapest other partition with room that has one of the cluster's vertices, and the gain.

    If there is none: -1, and the gain of a move to a partition that has none of them.
    """
    base, second, found = weigh(game, prices, cluster)
    best, best_saving, best_room, limits = -1, 0, 0, game.limits
    for index in range(found):
        target = unsigned(game.seen[index])
        room, saved = game.room[target], game.saving[target]
        game.saving[target] = 0
        if len(limits.second):
            added = second - game.present[target]
            game.present[target] = 0
            if added > 0 and limits.second[target] + limits.tasks * added > limit:
                continue
        if room >= game.graph.size[cluster] and (saved, room) > (best_saving, best_room):
            best, best_saving, best_room = game.seen[index], saved, room
    return best, base + best_saving


@inlined
def move(game: Game, cluster: int, target: int) -> None:
    graph, limits, presence, here = game.graph, game.limits, game.presence, game.choice[cluster]
    removed = added = graph.traits.second[cluster] if len(limits.second) else 0
    for pin in range(unsigned(graph.start[cluster]), unsigned(graph.start[cluster + 1])):
        vertex = unsigned(graph.pins[pin])
        before = presence.end[vertex]
        if here != NOWHERE:
            leave(presence, vertex, here)
        between = presence.end[vertex]
        enter(presence, vertex, target, 1)
        if graph.traits.counts_replicas:
            removed += graph.weight[vertex] * (before - between)
            added += graph.weight[vertex] * (presence.end[vertex] - between)
    if here != NOWHERE:
        game.room[here] += graph.size[cluster]
        limits.allowance[0] += _stake(game, cluster, target) - _stake(game, cluster, here)
    game.room[target] -= graph.size[cluster]
    if len(limits.second):
        limits.second[here] -= limits.tasks * removed
        limits.second[target] += limits.tasks * added
    game.choice[cluster] = target

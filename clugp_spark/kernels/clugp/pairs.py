"""The last game, in which single pairs of vertices are the players.

Only a pair whose ends are both copied can move without making a replica. The others stay, and are
the game's outside; unless they are few, alone overfill a partition, or the replicas need balancing.
"""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.clugp.balancing import even_out, shed
from clugp_spark.kernels.clugp.game import EXACT, SMOOTH, new_game, play, second_limit
from clugp_spark.kernels.clugp.hypergraph import NOWHERE, Hypergraph, Traits
from clugp_spark.kernels.clugp.limits import Limits
from clugp_spark.kernels.clugp.pieces import split_stars
from clugp_spark.kernels.clugp.presence import Outside, mirrors
from clugp_spark.kernels.clugp.stars import Stars
from clugp_spark.kernels.jit import kernel
from clugp_spark.kernels.types import Flags, Int32s, Int64s

#: The count that stands for pairs which stay: so high that thinning their replica earns nothing.
_STAYING = len(SMOOTH)
_MOSTLY_COPIED = 0.25
_ROUNDS, _BALANCINGS = 8, 4


class Outcome(NamedTuple):
    #: The mirrors of the shard's vertices, and how many fewer they are than before.
    mirrors: int
    saved: int


def pairs_as_clusters(stars: Stars, is_open: Flags, counts_replicas: bool) -> Hypergraph:
    """Each pair as a cluster of its own."""
    return split_stars(stars, is_open, 0, counts_replicas)[0]


def improve_pairs(
    stars: Stars, choice: Int32s, limits: Limits, outside: Outside, plays: bool = True
) -> Outcome:
    """Improve each pair's partition in place; unless it `plays`, only as the limits demand."""
    copied = _copied(stars, choice, outside)
    uneven = limits.second.max(initial=0) > second_limit(limits, 1.0)
    if uneven or (plays and copied.mean() > _MOSTLY_COPIED):
        copied[:] = True
    (size, start, pins), players, staying, load = _players(stars, choice, copied, len(limits.most))
    if (load > limits.most).any():
        copied[:] = True
        (size, start, pins), players, staying, load = _players(stars, choice, copied, len(load))
    counts_replicas = len(limits.second) > 0
    traits = Traits(np.zeros(len(size) * counts_replicas, np.int64), counts_replicas)
    if len(stars.home):
        home = stars.home.take(players)
        traits = traits._replace(home=home, stake=size * (home != NOWHERE))
    ones = np.ones(len(copied), np.int32)
    graph = Hypergraph(size, start, pins, ones, ones, traits)
    fixed = Outside(*(np.concatenate(both) for both in zip(outside, staying, strict=True)))
    limits = limits._replace(most=limits.most - load, least=limits.least - load)
    game = new_game(graph, choice.take(players), limits, fixed)
    before = mirrors(graph, game.presence)
    shed(game, SMOOTH, forced=True)
    play(game, SMOOTH, _ROUNDS * plays)
    for _ in range(_BALANCINGS):
        evened = even_out(game, SMOOTH)
        shed(game, SMOOTH, forced=True)
        play(game, EXACT, 2 * plays)
        if not evened:
            break
    choice[players] = game.choice
    after = mirrors(graph, game.presence)
    return Outcome(after, before - after)


@kernel
def _copied(stars: Stars, choice: Int32s, outside: Outside) -> Flags:
    """Whether each vertex is in several partitions."""
    lowest = np.full(len(stars.start) - 1, 2**31 - 1, np.int32)
    highest = np.full(len(stars.start) - 1, -1, np.int32)
    for owner in range(len(lowest)):
        for pair in range(stars.start[owner], stars.start[owner + 1]):
            for vertex in (np.int32(owner), stars.other[pair]):
                lowest[vertex] = min(lowest[vertex], choice[pair])
                highest[vertex] = max(highest[vertex], choice[pair])
    copied = np.empty(len(lowest), np.bool_)
    for vertex in range(len(lowest)):
        copied[vertex] = lowest[vertex] < highest[vertex]
    for index, vertex in enumerate(outside.vertex):
        copied[vertex] |= outside.partition[index] != lowest[vertex]
    return copied


@kernel
def _players(
    stars: Stars, choice: Int32s, copied: Flags, k: int
) -> tuple[tuple[Int64s, Int32s, Int32s], Int32s, Outside, Int64s]:
    """The pairs that play, as clusters and by number; and where the others are, and their loads."""
    most, vertices = len(choice), len(copied)
    size, players = np.empty(most, np.int64), np.empty(most, np.int32)
    start, pins = np.zeros(most + 1, np.int32), np.empty(2 * most, np.int32)
    held, held_in = np.empty(most, np.int32), np.empty(most, np.int32)
    latest, load = np.full(vertices, -1, np.int32), np.zeros(k, np.int64)
    playing, used, staying = 0, 0, 0
    for owner in range(vertices):
        for pair in range(stars.start[owner], stars.start[owner + 1]):
            other = stars.other[pair]
            if copied[owner] and copied[other]:
                size[playing], players[playing] = stars.edges[pair], pair
                pins[used], pins[used + 1] = owner, other
                used += 1 + (other != owner)
                playing += 1
                start[playing] = used
                continue
            load[choice[pair]] += stars.edges[pair]
            vertex = owner if copied[owner] else other
            if copied[vertex] and latest[vertex] != choice[pair]:
                held[staying], held_in[staying] = vertex, choice[pair]
                latest[vertex] = choice[pair]
                staying += 1
    graph = size[:playing], start[: playing + 1], pins[:used]
    fixed = Outside(held[:staying], held_in[:staying], np.full(staying, _STAYING, np.int32))
    return graph, players[:playing], fixed, load

"""The first clusters of a shard: its stars, cut into pieces or kept whole."""

import numpy as np

from clugp_spark.kernels.clugp.hypergraph import CLOSED, NOWHERE, Hypergraph, Traits
from clugp_spark.kernels.clugp.stars import Stars, owners
from clugp_spark.kernels.jit import kernel, unsigned
from clugp_spark.kernels.numbering import sum_by_label
from clugp_spark.kernels.types import Flags, Int32s, Int64s

_LARGE_STAR = 32


def open_labels(is_open: Flags) -> Int32s:
    """In a shard, an open vertex is labelled with its own number."""
    return np.where(is_open, np.arange(len(is_open), dtype=np.int32), np.int32(CLOSED))


def split_stars(
    stars: Stars, is_open: Flags, limit: int, counts_replicas: bool = False
) -> tuple[Hypergraph, Int32s]:
    """Stars, cut into pieces of one home and at most `limit` edges, or else a single pair.

    Also returns the number of pairs in each piece. Vertices keep their numbers.
    """
    size, start, pins, pairs = _split(stars, limit)
    traits = Traits(np.zeros(len(size) * counts_replicas, np.int64), counts_replicas)
    if len(stars.home):
        home = stars.home[np.cumsum(pairs) - 1]
        traits = traits._replace(home=home, stake=size * (home != NOWHERE))
    label = open_labels(is_open)
    return Hypergraph(size, start, pins, np.ones(len(label), np.int32), label, traits), pairs


@kernel
def _split(stars: Stars, limit: int) -> tuple[Int64s, Int32s, Int32s, Int32s]:
    most = len(stars.other)
    if len(stars.home) == 0 and limit > 0:
        most = min(most, len(stars.start) + 2 * (stars.edges.sum() // limit + 1))
    size = np.zeros(most, np.int64)
    start = np.zeros(most + 1, np.int32)
    pins = np.empty(len(stars.other) + most + 1, np.int32)
    pairs = np.zeros(most, np.int32)
    piece, used = -1, 0
    for owner in range(len(stars.start) - 1):
        for pair in range(unsigned(stars.start[owner]), unsigned(stars.start[owner + 1])):
            if (
                pair == stars.start[owner]
                or size[piece] + stars.edges[pair] > limit
                or (len(stars.home) and stars.home[pair] != stars.home[pair - 1])
            ):
                piece += 1
                start[piece], pins[used] = used, owner
                used += 1
            size[piece] += stars.edges[pair]
            pairs[piece] += 1
            pins[used] = stars.other[pair]
            used += stars.other[pair] != owner
    start[piece + 1] = used
    return size[: piece + 1], start[: piece + 2], pins[:used], pairs[: piece + 1]


def hubs_first(pins: Int32s) -> Int64s:
    """An order for stars with this many pins: large ones first, and the others as they are."""
    return np.argsort(-np.frexp(pins // _LARGE_STAR)[1], kind="stable")


def whole_stars(
    stars: Stars, is_open: Flags, masters: Int32s, counts_edges: bool
) -> tuple[Hypergraph, Int32s]:
    """A cluster of size 1 for each of these vertices, and the pairs in each.

    In an update, a star's home is the one that holds most of its edges.
    """
    start, pins, home, stake = _whole(stars, masters)
    edges = sum_by_label(owners(stars), stars.edges, len(is_open))[masters]
    traits = Traits(edges) if counts_edges else Traits()
    if len(stars.home):
        traits = traits._replace(home=home, stake=stake)
    size, label = np.ones(len(masters), np.int64), open_labels(is_open)
    graph = Hypergraph(size, start, pins, np.ones(len(label), np.int32), label, traits)
    return graph, np.diff(stars.start)[masters]


@kernel
def _whole(stars: Stars, masters: Int32s) -> tuple[Int32s, Int32s, Int32s, Int64s]:
    start = np.zeros(len(masters) + 1, np.int32)
    pins = np.empty(len(stars.other) + len(masters) + 1, np.int32)
    home, stake = np.full(len(masters), NOWHERE, np.int32), np.zeros(len(masters), np.int64)
    latest, used = np.full(len(stars.start), -1, np.int32), 0
    for star, owner in enumerate(masters):
        pins[used], latest[owner] = owner, owner
        used, run = used + 1, 0
        for pair in range(stars.start[owner], stars.start[owner + 1]):
            pins[used] = stars.other[pair]
            used += latest[stars.other[pair]] != owner
            latest[stars.other[pair]] = owner
            if len(stars.home) and stars.home[pair] != NOWHERE:
                run = stars.edges[pair] + run * (stars.home[pair] == stars.home[pair - 1])
                if run > stake[star]:
                    home[star], stake[star] = stars.home[pair], run
        start[star + 1] = used
    return start, pins[:used], home, stake

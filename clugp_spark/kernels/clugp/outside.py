"""From what all tasks hold of some vertices, to what each task has outside it."""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.clugp.presence import Presence
from clugp_spark.kernels.jit import kernel
from clugp_spark.kernels.numbering import count_labels, group_by, take
from clugp_spark.kernels.replicas import tally
from clugp_spark.kernels.types import Array, Int32s

#: Counts stop here. Prices are long since zero.
MOST_CLUSTERS = 255


class Claims(NamedTuple):
    """Task `task[i]` has `clusters[i]` with `vertex[i]` in `partition[i]`.

    One task's claims to one vertex follow each other.
    """

    task: Int32s
    vertex: Int32s
    partition: Int32s
    clusters: Int32s


def pool_claims(claims: Claims, vertices: int, k: int) -> Presence:
    """Each vertex's partitions over all tasks."""
    columns = claims.vertex, claims.vertex[:0]
    total = tally(columns, claims.partition, claims.clusters.astype(np.int64), vertices, k)
    start, order = group_by(total.vertex, vertices)
    clusters = take(np.minimum(total.ends, 2**30).astype(np.int32), order)
    return Presence(start, start[1:].copy(), take(total.partition, order), clusters)


def elsewhere(pooled: Presence, claims: Claims, k: int, most: int) -> tuple[Int32s, Array, Array]:
    """The pool less each task's own claims: a claim's position, a partition, and its clusters.

    To stay near `most` entries, each vertex may be cut down to its strongest partitions.
    """
    differs = (np.diff(claims.vertex, prepend=-1) != 0) | (np.diff(claims.task, prepend=-1) != 0)
    first = np.append(np.flatnonzero(differs), len(differs)).astype(np.int32)
    spread = take(np.diff(pooled.start), take(claims.vertex, first[:-1]))
    reaching = np.cumsum(count_labels(spread, k + 1)[::-1])[::-1]
    longest = max(2, int(np.searchsorted(np.cumsum(reaching[1:]), most, "right")))
    if longest < spread.max():
        vertex = np.repeat(np.arange(len(pooled.end), dtype=np.int64), np.diff(pooled.start))
        order = np.argsort((vertex << 31) - pooled.clusters, kind="stable")
        pooled = pooled._replace(partition=pooled.partition[order], clusters=pooled.clusters[order])
    return _subtract(pooled, claims, first, np.minimum(spread, np.int32(longest)), k)


@kernel
def _subtract(
    pooled: Presence, claims: Claims, first: Int32s, lengths: Int32s, k: int
) -> tuple[Int32s, Array, Array]:
    most, used, own = lengths.sum() + 1, 0, np.zeros(k, np.int32)
    asker, partition = np.empty(most, np.int32), np.empty(most, np.uint16)
    clusters = np.empty(most, np.uint8)
    for run in range(len(lengths)):
        for claim in range(first[run], first[run + 1]):
            own[claims.partition[claim]] = claims.clusters[claim]
        start = pooled.start[claims.vertex[first[run]]]
        for slot in range(start, start + lengths[run]):
            others = pooled.clusters[slot] - own[pooled.partition[slot]]
            asker[used], partition[used] = first[run], pooled.partition[slot]
            clusters[used] = min(others, MOST_CLUSTERS)
            used += others > 0
        for claim in range(first[run], first[run + 1]):
            own[claims.partition[claim]] = 0
    return asker[:used], partition[:used], clusters[:used]

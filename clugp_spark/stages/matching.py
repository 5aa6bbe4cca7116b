"""Finds the old partition of each of today's edges, among the edges of a previous result.

Edges are the same if their ends are. Where an edge is repeated, rows that are alike in every column
are paired off first, and then the rest. The answer does not depend on the order of either side.
"""

import numpy as np

from clugp_spark.flow.blocks import Arrays
from clugp_spark.kernels.hashing import hash_pairs
from clugp_spark.kernels.numbering import count_labels, group_by, number_keys, put, take
from clugp_spark.kernels.types import Array, Int32s, Int64s

_SEED = 0x0DD


def ends_hash(edges: Arrays) -> Int64s:
    return hash_pairs(edges["src"], edges["dst"], _SEED)


def find_homes(today: Arrays, old: Arrays) -> Int32s:
    """The `home` of each of today's edges, or -1.

    `today` has `src` and `dst`, and `old` has their `ends_hash` as `ends`, and `home`. Both have
    `tie`, or neither.
    """
    distinct, (pair, old_pair) = number_keys(ends_hash(today), old["ends"])
    home_of_pair = np.full(len(distinct), -1, np.int32)
    put(home_of_pair, old_pair, old["home"])
    home: Int32s = take(home_of_pair, pair)
    count, old_count = count_labels(pair, len(distinct)), count_labels(old_pair, len(distinct))
    repeated = (np.minimum(count, old_count) > 0) & (np.maximum(count, old_count) > 1)
    rows, old_rows = np.flatnonzero(repeated[pair]), np.flatnonzero(repeated[old_pair])
    home[rows] = -1
    old_rows = old_rows[np.argsort(old["home"][old_rows], kind="stable")]
    if "tie" in today:
        rows = rows[np.argsort(today["tie"][rows])]
        whole = hash_pairs(distinct[pair[rows]], today["tie"][rows], _SEED)
        old_whole = hash_pairs(old["ends"][old_rows], old["tie"][old_rows], _SEED)
        paired, partner = _pair_off(whole, old_whole)
        home[rows[paired]] = old["home"][old_rows[partner]]
        rows, old_rows = np.delete(rows, paired), np.delete(old_rows, partner)
    paired, partner = _pair_off(distinct[pair[rows]], old["ends"][old_rows])
    home[rows[paired]] = old["home"][old_rows[partner]]
    return home


def _pair_off(first: Int64s, second: Int64s) -> tuple[Array, Array]:
    """Positions in each, such that the n-th of some value in one meets the n-th in the other."""
    values, numbered = number_keys(first, second)
    (start, members), (other_start, others) = (group_by(side, len(values)) for side in numbered)
    value = numbered[0][members]
    partner = other_start[value] + np.arange(len(members)) - start[value]
    found = partner < other_start[value + 1]
    return members[found], others[partner[found]]

"""Old partitions are found by ends, with repeats counted."""

from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark.stages.matching import ends_hash, find_homes

small = st.integers(0, 2)
#: Source, target and a hash of the other columns; and the same with a partition.
todays = st.lists(st.tuples(small, small, small), max_size=30)
olds = st.lists(st.tuples(small, small, small, st.integers(0, 4)), max_size=30)


def homes(today, old, tied=True):
    def arrays(rows, names):
        table = np.array(rows, np.int64).reshape(-1, len(names))
        return {name: table[:, n].copy() for n, name in enumerate(names) if tied or name != "tie"}

    before = arrays(old, ("src", "dst", "tie", "home"))
    before |= {"ends": ends_hash(before), "home": before["home"].astype(np.int32)}
    found = find_homes(arrays(today, ("src", "dst", "tie")), before).tolist()
    return Counter((*row[: 2 + tied], home) for row, home in zip(today, found, strict=True))


@given(todays, olds, st.booleans())
def test_each_old_edge_is_used_once_and_none_is_passed_over(today, old, tied):
    kept = [row for row in homes(today, old, tied).elements() if row[-1] >= 0]
    common = Counter(row[:2] for row in today) & Counter(row[:2] for row in old)
    assert Counter(row[:2] for row in kept) == common
    assert Counter((*row[:2], row[-1]) for row in kept) <= Counter((*r[:2], r[-1]) for r in old)


@given(todays, olds, st.booleans(), st.randoms())
def test_the_order_of_the_rows_changes_nothing(today, old, tied, random):
    shuffled = random.sample(today, len(today)), random.sample(old, len(old))
    assert homes(*shuffled, tied) == homes(today, old, tied)


@given(olds, todays)
def test_a_row_that_has_not_changed_keeps_its_own_partition(old, added):
    today = [row[:3] for row in old] + [(src, dst, -1 - tie) for src, dst, tie in added]
    assert Counter(old) <= homes(today, old)

"""How cap and floor are kept without tasks talking to each other: each gets a part of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.jit import kernel
from clugp_spark.kernels.numbering import count_labels
from clugp_spark.kernels.types import Array, Int32s, Int64s

_GOLDEN = (5**0.5 - 1) / 2


class Loads(NamedTuple):
    """A task's load in each partition that it uses."""

    partition: Int64s
    load: Int64s


def sparse_loads(load: Int64s) -> Loads:
    return Loads(np.flatnonzero(load), load[load > 0])


def share_limits(
    tasks: Sequence[Loads], k: int, cap: int, floor: int, overbooking: float = 1.0
) -> Iterator[tuple[Int64s, Int64s]]:
    """The most and the least that each task may put in every partition.

    A task's load fits between its sums, and a partition's quotas add up to at most the cap and at
    least the floor. All tasks bear a partition's excess alike, and get spare room mostly where
    their load is. With `overbooking`, that many times the spare room is handed out, and the cap may
    be passed.
    """
    unseen = np.zeros(k, np.int64)
    for task in tasks:
        unseen[task.partition] += task.load
    target = _within(unseen, np.full(k, floor), np.full(k, cap))
    excess, lack = np.maximum(unseen - target, 0), np.maximum(target - unseen, 0)
    spare = ((cap - target) * overbooking).astype(np.int64)
    slack, base = target - floor, cap / (4 * len(tasks))
    for number, task in enumerate(tasks):
        own, dither = np.zeros(k, np.int64), number * _GOLDEN % 1
        own[task.partition] = task.load
        claim, claims = own + base, unseen + base * (len(tasks) - number)
        given = _part(excess, own, unseen, dither)
        taken = _apportion(int(given.sum()), lack, dither)
        unseen -= own
        own += taken - given
        bonus = np.minimum(spare, (spare * claim / claims + dither).astype(np.int64))
        freed = _part(slack, own, target, dither)
        excess, lack, target = excess - given, lack - taken, target - own
        spare, slack = spare - bonus, slack - freed
        yield own + bonus, own - freed


def _part(amount: Int64s, own: Int64s, whole: Int64s, dither: float) -> Int64s:
    """`own` over `whole` of an amount that `whole` holds, so that the others can hold the rest."""
    part = (amount * (own / np.maximum(whole, 1)) + dither).astype(np.int64)
    return np.clip(part, np.maximum(amount - (whole - own), 0), np.minimum(own, amount))


def _apportion(amount: int, room: Int64s, dither: float = 0.0) -> Int64s:
    """Exactly `amount` out of `room`, in proportion."""
    if amount == 0:
        return np.zeros(len(room), np.int64)
    marks = (np.cumsum(room) * (amount / room.sum()) + dither).astype(np.int64)
    part = np.minimum(np.diff(np.minimum(marks, amount), prepend=0), room)
    rest = np.minimum(np.cumsum(room - part), amount - part.sum())  # what rounding left over
    parts: Int64s = part + np.diff(rest, prepend=0)
    return parts


def _within(load: Array, least: Array, most: Array) -> Int64s:
    """Loads with the same sum that keep the limits, with as little moved as can be."""
    target: Int64s = np.clip(load, least, most).astype(np.int64)
    missing = int(load.sum()) - int(target.sum())
    if missing > 0:
        return target + _apportion(missing, most - target)
    return target - _apportion(-missing, target - least)


def enforce_quota(partition: Int32s, least: Int64s, most: Int64s) -> bool:
    """Move the last of each partition's members until the quotas hold. Says whether any moved."""
    load = count_labels(partition, len(most))
    change = _within(load, least, most) - load
    if not change.any():
        return False
    _spill(partition, change, np.repeat(np.arange(len(most), dtype=np.int32), change.clip(0)))
    return True


@kernel
def _spill(partition: Int32s, change: Int64s, refuge: Int32s) -> None:
    moved = 0
    for member in range(len(partition) - 1, -1, -1):
        if change[partition[member]] < 0:
            change[partition[member]] += 1
            partition[member] = refuge[moved]
            moved += 1

"""What a game must keep to."""

from typing import NamedTuple

import numpy as np

from clugp_spark.kernels.types import Int64s

#: An allowance that never runs out.
UNLIMITED = 2**61


class Limits(NamedTuple):
    """Moves change `second` and `allowance` in place, so that they carry from level to level."""

    #: The load that the players may give each partition.
    most: Int64s
    least: Int64s
    #: The second loads in the whole graph, or none; and the most that one may be, over their mean.
    second: Int64s
    second_imbalance: float
    #: How many tasks play at once. Each expects the others to change `second` as it does itself.
    tasks: int
    #: One element: how many more old edges may leave their homes.
    allowance: Int64s


def whole_limits(k: int, cap: int, floor: int = 0, second_imbalance: float = 0.0) -> Limits:
    """The limits of a game that holds the whole graph."""
    most, least = np.full(k, cap, np.int64), np.full(k, floor, np.int64)
    return Limits(most, least, np.empty(0, np.int64), second_imbalance, 1, np.array([UNLIMITED]))

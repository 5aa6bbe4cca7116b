"""The options of a partitioning run: their defaults, their limits and their checks."""

import math
import numbers
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from clugp_spark.errors import InputError
from clugp_spark.options.algorithms import ALGORITHMS

MAX_PARTITIONS = 65_536
MAX_SHARDS = 65_536
MIN_TASK_MEMORY = 64 << 10
DEFAULT_IMBALANCE = 1.05
OWNING_ENDS = ("source", "target")
PLACEMENTS = ("game", "greedy")
STREAM_ORDERS = ("sorted", "bfs")

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])(?:i?b)?|b)?", re.IGNORECASE)


@dataclass(frozen=True)
class Options:
    """Checked options. Build them with `resolve_options`."""

    k: int
    algorithm: str = "clugp"
    #: None if `keep_together` is given and this is not: edges are then not balanced at all.
    imbalance: float | None = DEFAULT_IMBALANCE
    #: None until the edges are counted.
    shards: int | None = None
    seed: int = 0
    #: What one Python worker may use, in bytes.
    task_memory: int = 1_000_000_000

    # These are None for algorithms that do not take them. `ALGORITHMS` has their defaults.
    #: The most replicas in a partition over the mean; with `keep_together`, the most masters.
    vertex_imbalance: float | None = None
    #: `source` or `target`: the end whose master's partition holds the edge.
    keep_together: str | None = None
    #: True in an update, where edges come with their partitions in a previous result.
    previous: bool | None = None
    #: None stands for a shard's edges over k.
    max_cluster_volume: int | None = None
    batch_size: int | None = None
    relative_weight: float | None = None
    splitting: bool | None = None
    placement: str | None = None
    #: A column that orders the stream ahead of source and target.
    order_by: str | None = None
    stream_order: str | None = None

    def cap(self, edges: int) -> int:
        """The most edges that a partition may hold. With `keep_together` it is only an aim."""
        return edges if self.imbalance is None else fair_share(self.imbalance, edges, self.k)


def fair_share(imbalance: float, total: int, k: int) -> int:
    """`imbalance` times the mean, rounded up. It is exact, with the imbalance read as a decimal."""
    return math.ceil(Fraction(str(imbalance)) * total / k)


_SPECIFIC = sorted({name for algorithm in ALGORITHMS.values() for name in algorithm.defaults})
OPTION_NAMES = tuple(option.name for option in fields(Options))


def resolve_options(given: Mapping[str, Any], default_k: int | None = None) -> Options:
    """Check the options, and fill in the defaults. None stands for an option not given."""
    refuse_unknown(given, OPTION_NAMES)
    values = {name: value for name, value in given.items() if value is not None}
    if values.setdefault("k", default_k) is None:
        raise InputError("the number of partitions is missing: give it with -k")
    options = Options(**{name: _CHECKS[name](name, value) for name, value in values.items()})
    defaults: Mapping[str, Any] = ALGORITHMS[options.algorithm].defaults
    for name in _SPECIFIC:
        if name in values and name not in defaults:
            takers = [taker for taker, row in ALGORITHMS.items() if name in row.defaults]
            raise InputError(
                f"{flag(name)} does not apply to the algorithm {options.algorithm}: "
                f"drop it, or choose {' or '.join(takers)}"
            )
    if options.keep_together:
        defaults = {**defaults, "imbalance": None, "vertex_imbalance": DEFAULT_IMBALANCE}
    return replace(options, **{name: defaults[name] for name in defaults if name not in values})


def check_options(given: Mapping[str, Any]) -> None:
    """Refuse wrong options early, when the k of a previous result is not yet known."""
    resolve_options(given, default_k=None if given.get("previous") is None else 1)


def flag(name: str) -> str:
    """The command-line spelling of an option."""
    return {"k": "-k", "splitting": "--no-splitting"}.get(name, "--" + name.replace("_", "-"))


def refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            close = get_close_matches(name, known, n=1)
            remedy = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
            raise InputError(f"there is no option {name!r}: {remedy}")


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{flag(name)} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{flag(name)} must be from {least:,} to {most:,}, not {value}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{flag(name)} must be a number, not {value!r}")
    if not least <= float(value) <= most:
        raise InputError(f"{flag(name)} must be from {least:,} to {most:,}, not {value}")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _memory_size(name: str, value: Any) -> int:
    if isinstance(value, str):
        size = _SIZE.fullmatch(value.strip())
        if size is None:
            raise InputError(f"{flag(name)} must be a size such as 512m or 2g, not {value!r}")
        value = int(float(size[1]) * 1024 ** "bkmgt".index((size[2] or "b").lower()))
    return whole_number(name, value, MIN_TASK_MEMORY, 1 << 36)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def _column_name(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{flag(name)} must be the name of a column, not {value!r}")
    return value


_CHECKS: Mapping[str, Any] = {
    "k": lambda name, value: whole_number(name, value, 1, MAX_PARTITIONS),
    "algorithm": lambda name, value: one_of(name, value, ALGORITHMS),
    "imbalance": lambda name, value: real_number(name, value, 1.0, MAX_PARTITIONS),
    "shards": lambda name, value: whole_number(name, value, 1, MAX_SHARDS),
    "seed": lambda name, value: whole_number(name, value, 0, 2**63 - 1),
    "task_memory": _memory_size,
    "vertex_imbalance": lambda name, value: real_number(name, value, 1.0, MAX_PARTITIONS),
    "keep_together": lambda name, value: one_of(name, value, OWNING_ENDS),
    "previous": lambda name, value: True,
    "max_cluster_volume": lambda name, value: whole_number(name, value, 1, 2**62),
    "batch_size": lambda name, value: whole_number(name, value, 1, 2**30),
    "relative_weight": lambda name, value: real_number(name, value, 0, 1),
    "splitting": switch,
    "placement": lambda name, value: one_of(name, value, PLACEMENTS),
    "order_by": _column_name,
    "stream_order": lambda name, value: one_of(name, value, STREAM_ORDERS),
}

"""The algorithms on offer. To add one, write its `place` function and give it a row here."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Algorithm:
    """What the rest of the package needs to know about an algorithm, without importing it."""

    #: `module:function` under `clugp_spark.algorithms`, with the signature of `plan.Place`.
    place: str
    #: The options that only some algorithms take, with this one's defaults.
    defaults: Mapping[str, object] = field(default_factory=dict)
    keeps_cap: bool = True
    #: Whether the edges must arrive sorted: by `order_by` if given, source, target, then `tie`.
    reads_stream: bool = False


_CLUGP = {"vertex_imbalance": None, "keep_together": None, "previous": None}
_STREAM = {"order_by": None, "stream_order": "sorted", "batch_size": 6400}
_PAPER = {
    "max_cluster_volume": None,
    "relative_weight": 0.5,
    "splitting": True,
    "placement": "game",
}

ALGORITHMS: Mapping[str, Algorithm] = {
    "clugp": Algorithm("clugp.pipeline:place", _CLUGP),
    "clugp-paper": Algorithm("paper:place", {**_STREAM, **_PAPER}, reads_stream=True),
    "hdrf": Algorithm("rivals_streaming:place_hdrf"),
    "greedy": Algorithm("rivals_streaming:place_greedy"),
    "mint": Algorithm("rivals_streaming:place_mint", _STREAM, reads_stream=True),
    "dbh": Algorithm("rivals_hashing:place_dbh", keeps_cap=False),
    "grid": Algorithm("rivals_hashing:place_grid", keeps_cap=False),
    "hash": Algorithm("rivals_hashing:place_hash", keeps_cap=False),
}

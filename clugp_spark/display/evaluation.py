"""What a recount found, and where it differs from a report."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import zip_longest
from typing import Any

from clugp_spark.display.verdict import graph_size, heaviest, listing, replication
from clugp_spark.formatting import counted
from clugp_spark.options.partitioning import Options
from clugp_spark.results.report import Report
from clugp_spark.stages.counts import Counts

#: A sum of floats, taken in any order and rounded to six places.
_ROUNDING = {"hash_replication_factor": 2e-6}


@dataclass(frozen=True, kw_only=True)
class Evaluation(Counts):
    """Exact counts of a partitioned edge table. Fields mean what they do in `Report`."""

    #: Bad rows that the recount passed over.
    skipped_rows: int
    #: This and `agrees` are None for a table that has no report.
    cap: int | None
    agrees: bool | None
    disagreements: list[str]

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def __str__(self) -> str:
        found = [
            replication(self.replication_factor, self.hash_replication_factor),
            heaviest(self.partition_edges, self.balance, self.cap),
        ]
        if empty := self.partition_edges.count(0):
            found.append(("empty", counted(empty, "partition")))
        if self.skipped_rows:
            found.append(("skipped", counted(self.skipped_rows, "bad row")))
        if self.agrees:
            found.append(("report", "agrees with the edges and the vertices"))
        found += [("disagreement", said) for said in self.disagreements]
        size = graph_size(self.edges, self.vertices)
        return listing(f"{size} in {counted(self.k, 'partition')} (recounted)", found)

    def __repr__(self) -> str:
        return (
            f"Evaluation(edges={self.edges}, k={self.k}, "
            f"replication_factor={self.replication_factor:.3f}, agrees={self.agrees})"
        )


def differences(report: Report, found: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each field of the report that is not as it was found."""
    for name, value in found.items():
        if difference := _first_difference(name, getattr(report, name), value):
            yield difference


def cap_fields(report: Report, partition_edges: list[int]) -> dict[str, Any]:
    """`cap` and `within_cap`, as they follow from the report's options and these loads."""
    cap = Options(report.k, imbalance=report.options["imbalance"]).cap(sum(partition_edges))
    return {"cap": cap, "within_cap": max(partition_edges) <= cap}


def _first_difference(name: str, reported: Any, found: Any) -> str | None:
    if isinstance(reported, list) and isinstance(found, list):
        pairs = enumerate(zip_longest(reported, found, fillvalue="nothing"))
        inner = (_first_difference(f"{name}[{index}]", *pair) for index, pair in pairs)
        return next(filter(None, inner), None)
    if isinstance(reported, float) and isinstance(found, float):
        same = math.isclose(reported, found, abs_tol=_ROUNDING.get(name, 0), rel_tol=1e-12)
    else:
        same = reported == found
    return None if same else f"{name}: the report says {reported}, the recount {found}"

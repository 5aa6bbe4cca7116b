"""The report of a run. docs/output-format.md describes every field."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from clugp_spark.stages.counts import Counts

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Report(Counts):
    """Exact counts of a result, and how it was made."""

    format_version: int = FORMAT_VERSION
    cap: int
    within_cap: bool
    partition_masters: list[int]
    #: Up to 20 of `{"id": text, "degree": n, "replicas": n}`, the most copied first.
    most_copied: list[dict[str, Any]]
    #: Vertices shared between groups of partitions. With g rows, partition p is in group
    #: p * g // k. The diagonal counts vertices in several partitions of one group.
    shared_vertices: list[list[int]]
    shards: int
    skipped_rows: int
    #: Every option, resolved. `src` and `dst` name the end columns of the edges.
    options: dict[str, Any]
    #: What was understood of the input.
    input: dict[str, Any]
    #: The algorithm's own figures.
    details: dict[str, Any]
    seconds: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": self.format_version, **asdict(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    def to_html(self) -> str:
        """One page that needs no other file, no script and no network."""
        from clugp_spark.display.report_page import report_page

        return report_page(self)

    def __str__(self) -> str:
        from clugp_spark.display.verdict import verdict

        return verdict(self)

    def __repr__(self) -> str:
        return (
            f"Report(edges={self.edges}, vertices={self.vertices}, k={self.k}, "
            f"replication_factor={self.replication_factor:.3f}, balance={self.balance:.3f})"
        )

    def _repr_html_(self) -> str:
        from clugp_spark.display.report_page import report_fragment

        return report_fragment(self)


def report_from_dict(document: Mapping[str, Any]) -> Report:
    """Read a stored report. Fields added within this format version are passed over."""
    return Report(**{field.name: document[field.name] for field in fields(Report)})

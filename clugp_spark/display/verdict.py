"""The verdict on a run, in a few lines of plain text."""

import textwrap
from collections.abc import Iterable, Mapping

from clugp_spark.formatting import counted, shown, visible
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.results.report import Report

#: A label, and what there is to say about it.
Finding = tuple[str, str]

_WIDTH = 100
_LABEL_WIDTH = 22


def verdict(report: Report) -> str:
    return listing(headline(report), findings(report))


def headline(report: Report) -> str:
    algorithm = shown(report.options.get("algorithm"))
    size = graph_size(report.edges, report.vertices)
    return (
        f"{size} in {counted(report.k, 'partition')} "
        f"({algorithm}, {counted(report.shards, 'shard')})"
    )


def findings(report: Report) -> list[Finding]:
    found = [
        replication(report.replication_factor, report.hash_replication_factor),
        heaviest(report.partition_edges, report.balance, report.cap),
    ]
    algorithm = report.options.get("algorithm", "")
    if not report.within_cap and algorithm in ALGORITHMS and not ALGORITHMS[algorithm].keeps_cap:
        found.append(("", "this algorithm is a pure hash function, which cannot keep a cap"))
    if report.skipped_rows:
        found.append(("skipped", counted(report.skipped_rows, "bad row")))
    if report.details:
        found.append(("details", shown(report.details)))
    if report.seconds:
        found.append(("time", _times(report.seconds)))
    return found


def graph_size(edges: int, vertices: int) -> str:
    return f"{counted(edges, 'edge')} and {counted(vertices, 'vertex', 'vertices')}"


def replication(factor: float, by_hashing: float) -> Finding:
    return "replication factor", f"{factor:.3f} (hash partitioning would give {by_hashing:.3f})"


def heaviest(partition_edges: list[int], balance: float, cap: int | None) -> Finding:
    load = max(partition_edges)
    said = counted(load, "edge")
    if cap is not None:
        said += f", {f'{load - cap:,} over' if load > cap else 'within'} the cap of {cap:,}"
    return "heaviest partition", f"{said} (balance {balance:.3f})"


def listing(title: str, found: Iterable[Finding]) -> str:
    """A title, and the findings under it in two columns."""
    lines = [title]
    for label, said in found:
        lines += textwrap.wrap(
            said,
            _WIDTH,
            initial_indent=f"  {label}".ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def _times(seconds: Mapping[str, float]) -> str:
    phases = ", ".join(f"{visible(phase)} {spent:,.1f}" for phase, spent in seconds.items())
    return f"{sum(seconds.values()):,.1f} s ({phases})"

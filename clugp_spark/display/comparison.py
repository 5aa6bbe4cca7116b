"""Several algorithms on one graph, as a table, as CSV and as a page."""

import csv
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from clugp_spark.display.charts import bar_chart, line_chart
from clugp_spark.display.markup import Html, fragment, page, section, table, tag
from clugp_spark.display.verdict import graph_size
from clugp_spark.formatting import counted


class Trial(NamedTuple):
    """One algorithm at one k. The fields are the columns of the CSV."""

    algorithm: str
    k: int
    replication_factor: float
    balance: float
    heaviest_partition: int
    cap: int | None
    within_cap: bool
    seconds: float
    imbalance: float | None
    shards: int
    edges: int
    vertices: int
    vertex_balance: float | None


_HEADER = (
    "algorithm",
    "k",
    "replication factor",
    "balance",
    "vertex balance",
    "within cap",
    "seconds",
)


def comparison_text(trials: Sequence[Trial]) -> str:
    rows = [_HEADER, *map(_cells, _ranked(trials))]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in rows)
    return "\n".join([_headline(trials), "", *lines])


def comparison_csv(trials: Sequence[Trial]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Trial._fields, *trials])
    return text.getvalue()


def comparison_page(trials: Sequence[Trial], graph: str) -> str:
    imbalance = _imbalance(trials)
    allowed = None if imbalance is None else (f"allowed: {imbalance:g}", imbalance)
    panels = (
        section(
            "Replication factor",
            "Copies of the average vertex. Lower is better, and 1 is the floor.",
            _chart(trials, "replication_factor", "replication factor", log_y=True),
        ),
        section(
            "Balance",
            "The heaviest partition over the average one. 1 is perfect.",
            _chart(trials, "balance", "balance", limit=allowed),
        ),
        section(
            "Vertex balance",
            "The most replicas in a partition over the average number. 1 is perfect.",
            _chart(trials, "vertex_balance", "vertex balance"),
        ),
        section(
            "Time",
            "To place the edges and count the replicas. The input is read once, before.",
            _chart(trials, "seconds", "seconds", from_zero=True),
        ),
        section(
            "Figures",
            "At each k, the lowest replication factor comes first.",
            table(_HEADER, map(_cells, _ranked(trials))),
        ),
    )
    title = f"Partitioners compared on {graph}"
    opening = tag("h1", title), tag("p", _headline(trials))
    return page(title, fragment(*opening, tag("div", *panels, kind="panels")))


def _headline(trials: Sequence[Trial]) -> str:
    first, imbalance = trials[0], _imbalance(trials)
    limit = "" if imbalance is None else f"imbalance {imbalance:g}, "
    return f"{graph_size(first.edges, first.vertices)} ({limit}{counted(first.shards, 'shard')})"


def _imbalance(trials: Sequence[Trial]) -> float | None:
    """That of all the trials that have one."""
    return next((trial.imbalance for trial in trials if trial.imbalance is not None), None)


def _ranked(trials: Sequence[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: (trial.k, trial.replication_factor))


def _cells(trial: Trial) -> tuple[str, ...]:
    return (
        trial.algorithm,
        f"{trial.k:,}",
        f"{trial.replication_factor:.3f}",
        f"{trial.balance:.3f}",
        f"{trial.vertex_balance:.3f}",
        "yes" if trial.within_cap else "no",
        f"{trial.seconds:,.1f}",
    )


def _chart(trials: Sequence[Trial], field: str, label: str, **style: Any) -> Html:
    """A line against k for each algorithm, or a bar if there is only one k."""
    if len({trial.k for trial in trials}) == 1:
        bars = {trial.algorithm: getattr(trial, field) for trial in trials}
        return Html(bar_chart({"": bars}, f"{label} at k = {trials[0].k:,}"))
    lines: dict[str, dict[int, float]] = {}
    for trial in trials:
        lines.setdefault(trial.algorithm, {})[trial.k] = getattr(trial, field)
    label += " (log scale)" if style.get("log_y") else ""
    return Html(line_chart(lines, "partitions (k)", label, log_x=True, **style))

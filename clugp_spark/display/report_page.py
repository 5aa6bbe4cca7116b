"""The report of a run as HTML, for a file or a notebook."""

from collections.abc import Mapping
from typing import Any

from clugp_spark.display.charts import MOST_BARS, bar_chart, column_chart, heat_map
from clugp_spark.display.markup import Html, definitions, fragment, page, section, table, tag
from clugp_spark.display.verdict import findings, headline
from clugp_spark.formatting import counted, shown, spaced
from clugp_spark.results.report import Report

_MOST_UNBANDED = 16


def report_page(report: Report) -> str:
    return page(headline(report), report_fragment(report))


def report_fragment(report: Report) -> Html:
    panels = [_loads(report)]
    if report.vertices:
        panels.append(_spread(report))
    if report.replicas > report.vertices:
        panels += [_most_copied(report), _sharing(report)]
    if report.seconds:
        panels.append(_times(report))
    panels.append(_settings(report))
    return fragment(
        tag("h1", headline(report)),
        definitions(findings(report)),
        tag("div", *panels, kind="panels"),
    )


def _loads(report: Report) -> Html:
    loads, cap = report.partition_edges, report.cap
    said = f"From {min(loads):,} to {counted(max(loads), 'edge')} in a partition."
    if empty := loads.count(0):
        said += f" Empty: {counted(empty, 'partition')}."
    if over := sum(load > cap for load in loads):
        said += f" Over the cap: {counted(over, 'partition')}."
    across = "partition"
    if report.k > MOST_BARS:  # else a light partition would vanish between heavy neighbours
        loads, across = sorted(loads, reverse=True), "partitions, heaviest first"
    chart = column_chart(loads, across, "edges", limit=(f"cap: {cap:,}", cap))
    return section("Partition loads", said, Html(chart))


def _spread(report: Report) -> Html:
    counts = report.replica_counts
    widest = max(spread for spread, vertices in enumerate(counts, 1) if vertices)
    said = "Every vertex is in one partition only."
    if copied := report.vertices - counts[0]:
        said = (
            f"In more than one partition: {copied:,} of {report.vertices:,} vertices "
            f"({100 * copied / report.vertices:.3g}%)."
        )
    bands = _bands(counts[:widest])
    labels = "partitions that hold a vertex", "vertices (log scale)"
    chart = column_chart(list(bands.values()), *labels, names=list(bands), log_y=True)
    return section("Spread of replicas", said, Html(chart))


def _bands(replica_counts: list[int]) -> dict[str, int]:
    """Vertices by their number of replicas, in bands that double if the numbers are many."""
    widest, bands, low = len(replica_counts), {}, 1
    while low <= widest:
        high = low if widest <= _MOST_UNBANDED else min(widest, max(low, 2 * low - 2))
        bands[f"{low}-{high}" if high > low else str(low)] = sum(replica_counts[low - 1 : high])
        low = high + 1
    return bands


def _most_copied(report: Report) -> Html:
    rows = (
        (tag("code", str(vertex["id"])), shown(vertex["degree"]), shown(vertex["replicas"]))
        for vertex in report.most_copied
        if vertex["replicas"] > 1
    )
    said = "These cost the most traffic in each round of a graph algorithm."
    return section("Most copied vertices", said, table(("id", "degree", "replicas"), rows))


def _sharing(report: Report) -> Html:
    groups = len(report.shared_vertices)
    said = "Vertices that each pair of partitions has in common. White is none."
    if groups < report.k:
        said = (
            f"Vertices in common between {groups} groups of consecutive partitions, and on the "
            "diagonal within a group. White is none."
        )
    chart = heat_map(report.shared_vertices, report.k, "partition", "shared vertices")
    return section("Which partitions share vertices", said, Html(chart))


def _times(report: Report) -> Html:
    said = f"{sum(report.seconds.values()):,.1f} seconds in all."
    return section("Time by phase", said, Html(bar_chart({"": report.seconds}, "seconds")))


def _settings(report: Report) -> Html:
    pairs = _given(report.input) | _given(report.options)
    return section("Input and options", "As the run understood them.", definitions(pairs.items()))


def _given(values: Mapping[str, Any]) -> dict[str, str]:
    return {
        spaced(name): shown(value) for name, value in values.items() if value not in (None, {}, [])
    }

"""Charts as SVG text, fit to save as a file or to put inside a page.

The same data gives the same bytes. Labels stay text: they are never read as mathtext or markup.
The caller's matplotlib settings neither show in a chart nor are left changed.
"""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, TypeVar

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from clugp_spark.formatting import shown, visible

#: A label and a height, drawn as a dashed line across a chart.
Limit = tuple[str, float]
Number = TypeVar("Number", bound=float)

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222", "#999999")
_MARKERS = "osD^vPX*"
MOST_BARS = 64
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#888888",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "clugp",
    "text.parse_math": False,
}


def line_chart(
    series: Mapping[str, Mapping[Number, float]],
    x_label: str,
    y_label: str,
    *,
    title: str = "",
    log_x: bool = False,
    log_y: bool = False,
    from_zero: bool = False,
    limit: Limit | None = None,
) -> str:
    """A line of `{x: y}` for each name. Names in the same order get the same colours."""
    with _axes(title, x_label, y_label) as axes:
        for points, colour, marker in zip(series.values(), cycle(_COLOURS), cycle(_MARKERS)):
            x, y = np.array(sorted(points.items())).reshape(-1, 2).T
            axes.plot(x, y, color=colour, marker=marker, markersize=5)
        if log_x:
            axes.set_xscale("log")
            _plain_ticks(axes.xaxis)
        if log_y:
            _log_heights(axes)
        elif from_zero:
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        measured = sorted({x for points in series.values() for x in points})
        if len(measured) <= 12:
            axes.set_xticks(measured)
        axes.grid(axis="y")
        names = [*series, *_draw_limit(axes, limit)]
        _legend(axes, axes.lines, names)
        return _svg(axes)


def bar_chart(series: Mapping[str, Mapping[str, float]], x_label: str, *, title: str = "") -> str:
    """Horizontal bars of `{category: length}`, side by side for each name if there are several."""
    categories = list(dict.fromkeys(category for bars in series.values() for category in bars))
    thickness = 0.8 / len(series)
    height = 0.9 + len(categories) * (0.1 + 0.18 * len(series))
    with _axes(title, x_label, "", height) as axes:
        for place, (bars, colour) in enumerate(zip(series.values(), cycle(_COLOURS))):
            rows = [categories.index(name) - 0.4 + (place + 0.5) * thickness for name in bars]
            drawn = axes.barh(rows, list(bars.values()), thickness, color=colour)
            axes.bar_label(drawn, fmt=lambda length: shown(float(f"{length:.4g}")), padding=3)
        axes.set_yticks(range(len(categories)), map(visible, categories))
        axes.invert_yaxis()
        axes.margins(x=0.12, y=0.02)
        axes.grid(axis="x")
        if len(series) > 1:
            _legend(axes, axes.containers, series)
        return _svg(axes)


def column_chart(
    counts: Sequence[int],
    x_label: str,
    y_label: str,
    *,
    names: Sequence[str] = (),
    log_y: bool = False,
    limit: Limit | None = None,
) -> str:
    """A column for each count, named or else numbered from 0. Many merge into one outline."""
    with _axes("", x_label, y_label) as axes:
        if len(counts) <= MOST_BARS:
            axes.bar(range(len(counts)), counts, color=_COLOURS[0])
        else:
            bounds = np.arange(len(counts) + 1) - 0.5
            heights = np.append(counts, 0)
            axes.fill_between(bounds, heights, step="post", color=_COLOURS[0], linewidth=0)
        axes.xaxis.set_major_locator(_whole_numbers())
        if names:
            slant = 40 if len(names) * max(map(len, names)) > 60 else 0
            axes.set_xticks(range(len(counts)), map(visible, names), rotation=slant)
        axes.set_xlim(-0.6, len(counts) - 0.4)
        highest = max(*counts, limit[1] if limit else 0, 1)
        axes.set_ylim((0.5, 2 * highest) if log_y else (0, 1.06 * highest))
        axes.yaxis.set_major_locator(_whole_numbers())
        if log_y:
            _log_heights(axes)
        axes.grid(axis="y")
        if entry := _draw_limit(axes, limit):
            axes.legend(axes.lines, entry, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
        return _svg(axes)


def heat_map(counts: Sequence[Sequence[int]], span: int, axis_label: str, unit: str) -> str:
    """A square of counts, whose sides both run from 0 to `span` - 1. Zero is left white."""
    with _axes("", axis_label, axis_label, height=4.8) as axes:
        cells = np.ma.masked_equal(np.array(counts, np.int64), 0)
        ends, highest = (-0.5, span - 0.5), max(1, *map(max, counts))
        image = axes.imshow(
            cells, "viridis_r", vmin=0, vmax=highest, extent=ends + ends[::-1], interpolation="none"
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(_whole_numbers())
        scale = axes.figure.colorbar(image, label=visible(unit), ticks=_whole_numbers())
        _plain_ticks(scale.ax.yaxis)
        if span == len(counts) <= 8:
            for row, column in np.argwhere(counts):
                count = counts[row][column]
                ink = "white" if count > 0.4 * highest else "black"
                axes.text(column, row, shown(count), color=ink, ha="center", va="center", size=8)
        return _svg(axes)


@contextmanager
def _axes(title: str, x_label: str, y_label: str, height: float = 3.2) -> Iterator[Axes]:
    with style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        axes = Figure((6.4, height), layout="constrained").add_subplot()
        axes.set(title=visible(title), xlabel=visible(x_label), ylabel=visible(y_label))
        _plain_ticks(axes.xaxis)
        _plain_ticks(axes.yaxis)
        yield axes


def _plain_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: shown(round(float(value), 9))))
    axis.set_minor_locator(NullLocator())


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _log_heights(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    even = MaxNLocator(8, steps=[1, 2, 5, 10])
    steps = (1, 2, 5) if high < 300 * low else (1,)
    axes.yaxis.set_major_locator(even if high < 8 * low else LogLocator(subs=steps))
    _plain_ticks(axes.yaxis)


def _draw_limit(axes: Axes, limit: Limit | None) -> list[str]:
    """Draw the limit if there is one, and give its entry for the legend."""
    if limit is None:
        return []
    axes.axhline(limit[1], color="#b3261e", linestyle="--", linewidth=1.2)
    return [visible(limit[0])]


def _legend(axes: Axes, drawn: Iterable[Any], names: Iterable[str]) -> None:
    handles = list(drawn)
    legend = axes.legend(handles, ["?"] * len(handles), loc="upper left", bbox_to_anchor=(1, 1))
    # Named afterwards, since older matplotlib drops a name that starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(visible(name))


def _svg(axes: Axes) -> str:
    """The figure, without the prologue, style sheet and the group ids that clash in a page."""
    drawn = io.StringIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(drawn, format="svg", metadata=unsigned)
    svg = drawn.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return re.sub(r'<g id="[^"]*"', "<g", svg)

import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from clugp_spark.display.charts import bar_chart, column_chart, heat_map, line_chart

LABEL = r"_$\frac{a}{$ <b>--> & 東京"
CHARTS = {
    "line": lambda: line_chart({LABEL: {4: 1, 256: 900}}, "k", "y", log_x=True, log_y=True),
    "bar": lambda: bar_chart({"one": {LABEL: 1.5}, "other": {"b": 2}}, "x"),
    "column": lambda: column_chart([3, 0, 1], "x", "y", limit=(LABEL.lstrip("_"), 4)),
    "heat": lambda: heat_map([[0, 7], [7, 0]], 2, "x", LABEL),
}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.mark.parametrize("kind", CHARTS)
def test_labels_stay_text_whatever_the_callers_settings(kind):
    plain = CHARTS[kind]()
    assert any(text.endswith(LABEL.lstrip("_")) for text in texts(plain))
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        before = matplotlib.rcParams.copy()
        assert CHARTS[kind]() == plain
        assert matplotlib.rcParams.copy() == before


def test_a_line_chart_marks_the_measured_x_and_names_every_line():
    svg = line_chart({"a": {4: 1, 32: 2}, "b": {1024: 3}}, "k", "y", log_x=True, limit=("cap", 2))
    assert {"4", "32", "1,024", "a", "b", "cap"} <= set(texts(svg))


def test_drawing_does_not_load_pyplot():
    script = (
        "import sys; from clugp_spark.display.charts import column_chart;"
        "column_chart([1], 'x', 'y'); print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"

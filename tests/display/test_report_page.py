from dataclasses import replace

import pytest

from clugp_spark.formatting import visible
from tests.display.examples import AWKWARD_IDS, assignment, report_of
from tests.display.pages import Page


@pytest.mark.parametrize("k", [4, 1024])
def test_the_page_has_every_panel_and_needs_nothing_else(k):
    markup = report_of(assignment(k, 5000), k).to_html()
    page = Page(markup)
    assert page.inside("h2") == [
        "Partition loads",
        "Vertex loads",
        "Spread of replicas",
        "Most copied vertices",
        "Which partitions share vertices",
        "Time by phase",
        "Input and options",
    ]
    assert page.tags.count("svg") == 5
    assert page.self_contained
    assert len(markup) < 300_000
    assert ("9-16" in page.inside("text")) == (k == 1024)


def test_users_text_stays_text():
    report = report_of([(vertex, "hub", part) for vertex in AWKWARD_IDS for part in (0, 1)], 2)
    script, markup, dollars = AWKWARD_IDS[:3]
    report = replace(report, input={markup: script}, details={script: 1}, seconds={dollars: 1.0})
    page = Page(report.to_html())
    assert set(page.inside("code")) == {"hub", *map(visible, AWKWARD_IDS)}
    assert script in page.inside("dd")
    assert dollars in page.inside("text")
    assert page.self_contained
    assert not Page(report.to_html() + markup).self_contained


def test_a_notebook_shows_the_body_of_the_page():
    report = report_of(assignment(4), 4)
    fragment = report._repr_html_()
    assert f"<body>{fragment}</body>" in report.to_html()
    assert Page(fragment).tags.count("style") == 1


@pytest.mark.parametrize("rows", [[], [(1, 1, 0)]])
def test_a_result_without_copies_has_no_panels_about_them(rows):
    page = Page(report_of(rows, 8).to_html())
    assert "Most copied vertices" not in page.inside("h2")
    assert f"Empty: {8 - len(rows)} partitions." in page.inside("p")[0]

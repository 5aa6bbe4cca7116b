import json
import subprocess
import sys

import pytest

from clugp_spark.cli.main import main
from tests.cli.commands import refusal
from tests.display.examples import AWKWARD_IDS, assignment, report_of

REPORT = report_of(assignment(4, ids=AWKWARD_IDS), 4)


@pytest.fixture
def stored(tmp_path):
    (tmp_path / "result/report").mkdir(parents=True)
    (tmp_path / "result/report/part-00000.json").write_text(REPORT.to_json())
    return str(tmp_path / "result")


def test_the_verdict_of_a_local_result_needs_neither_spark_nor_charts(stored):
    script = (
        "import sys; from clugp_spark.cli.main import main; main(sys.argv[1:]);"
        "print({'pyspark', 'matplotlib', 'numba'} & set(sys.modules))"
    )
    said = subprocess.check_output([sys.executable, "-c", script, "report", stored], text=True)
    assert said == f"{REPORT}\nset()\n"


def test_the_page_is_written_and_replaces_an_earlier_one(stored, tmp_path, capsys):
    page = tmp_path / "page.html"
    page.write_text("earlier")
    main(["report", stored, "--html", str(page), "--json"])
    assert page.read_text(encoding="utf-8") == REPORT.to_html()
    assert json.loads(capsys.readouterr().out) == REPORT.to_dict()


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("result/page.html", "inside the result"),
        ("edges.csv", "is not an .html file"),
        ("edges.csv/page.html", "cannot write the page"),
        (".", "cannot write the page"),
    ],
)
def test_a_page_harms_no_other_file(stored, tmp_path, capsys, page, cause):
    (tmp_path / "edges.csv").write_text("1,2")
    assert cause in refusal(capsys, "report", stored, "--html", tmp_path / page)
    assert (tmp_path / "edges.csv").read_text() == "1,2"


def test_a_folder_without_a_report_is_refused(tmp_path, capsys):
    assert "has no report" in refusal(capsys, "report", tmp_path)

"""Every release must open `version_1/`, which release 0.1.0 wrote. Never write it again.

It is `clugp partition links.csv version_1 -k 3 --on-bad-rows skip`, of LINKS and one row without a
target, less the checksum files.
"""

from pathlib import Path

import clugp_spark as clugp
from clugp_spark.cli.main import main
from clugp_spark.results.loading import read_report

RESULT = Path(__file__).with_name("version_1")
LINKS = [
    ("ant", "bee", "1"),
    ("bee", "cat", "2"),
    ("cat", "ant", "3"),
    ("cat", "dog", "4"),
    ("dog", "eel", "5"),
    ("dog", "eel", "6"),
    ("eel", "eel", "7"),
    ("eel", "fox", "8"),
    ("fox", "dog", "9"),
]


def test_its_report_is_read_and_shown(capsys):
    report = read_report(RESULT)
    assert (report.format_version, report.edges, report.vertices, report.k) == (1, 9, 6, 3)
    main(["report", str(RESULT)])
    assert capsys.readouterr().out.strip() == str(clugp.Report.of(report)).strip()


def test_it_is_loaded_in_place(spark):
    result = clugp.load(spark, RESULT)
    tasks = result.edges.rdd.glom().collect()
    assert sorted(tuple(edge)[:3] for edges in tasks for edge in edges) == LINKS
    assert [len(edges) for edges in tasks] == result.report.partition_edges
    assert all(edge.partition_id == task for task, edges in enumerate(tasks) for edge in edges)
    degrees = {vertex.id: vertex.degree for vertex in result.vertices.collect()}
    assert (degrees["cat"], len(degrees)) == (3, 6)
    assert result.skipped.count() == result.report.skipped_rows == 1

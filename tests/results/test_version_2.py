"""Every release must open `version_2/`, which release 0.2.0 wrote. Never write it again.

It is `clugp partition ratings.csv version_2 -k 2 --bipartite --keep-together target`, of RATINGS,
less the checksum files.
"""

from pathlib import Path

import clugp_spark as clugp
from clugp_spark.results.stored_report import read_local_report
from tests.api.checks import assert_whole
from tests.cli.commands import printed
from tests.results.test_version_1 import RESULT as VERSION_1

RESULT = Path(__file__).with_name("version_2")
RATINGS = [(1, 1, 5), (2, 1, 3), (3, 1, 4), (4, 1, 1), (5, 1, 2), (6, 1, 5), (1, 2, 2), (6, 3, 4)]


def test_its_report_is_read_and_shown(capsys):
    report = read_local_report(RESULT)
    assert (report.format_version, report.version, report.vertices) == (2, "0.2.0", 9)
    assert (report.cap, report.master_cap) == (None, 5)
    assert "within the cap of 5" in printed(capsys, "report", RESULT)


def test_a_report_of_the_first_release_lacks_the_new_fields(capsys):
    report = read_local_report(VERSION_1)
    assert {report.version, report.vertex_balance, report.halo, report.moved_edges} == {None}
    assert "vertex balance" not in printed(capsys, "report", VERSION_1)


def test_it_is_loaded_with_its_sides_and_masters(spark):
    result = clugp.load(spark, RESULT)
    rows = assert_whole(result, result.edges.drop("partition_id"))
    assert sorted(tuple(map(int, row[:3])) for row in rows) == sorted(RATINGS)
    assert result.vertices.where("not array_contains(partitions, master)").count() > 0

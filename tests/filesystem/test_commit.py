"""The renames that publish a result, under kills, errors and rivals. No Spark is needed."""

import signal
import subprocess
import sys

import pytest

from clugp_spark import InputError
from clugp_spark.filesystem.local import LocalPath
from clugp_spark.results.loading import read_report
from clugp_spark.results.writing import check_output
from tests.filesystem import publisher
from tests.filesystem.publisher import FILES, before_each_rename, publish
from tests.results.results import report_of, snapshot

OLD, NEW = report_of([1]).to_json(), report_of([2]).to_json()
RENAMES = 2 * len(FILES)


def start_publisher(*arguments):
    return subprocess.Popen([sys.executable, publisher.__file__, *map(str, arguments)])


def assert_holds_only(output, text):
    assert sorted(path.name for path in output.iterdir()) == ["edges", "report", "vertices"]
    assert [(output / file).read_text() for file in FILES] == [text] * len(FILES)


@pytest.mark.parametrize("step", range(RENAMES))
def test_a_kill_at_any_step_is_seen_and_repaired(tmp_path, step):
    publish(tmp_path, OLD)
    assert start_publisher(tmp_path, NEW, 1, step).wait() == -signal.SIGKILL
    if step == 0:
        assert read_report(tmp_path).edges == 1
    else:
        with pytest.raises(InputError, match="not a whole result"):
            read_report(tmp_path)
    check_output(None, tmp_path, overwrite=step == 0)
    publish(tmp_path, NEW)
    assert_holds_only(tmp_path, NEW)


@pytest.mark.parametrize("step", range(RENAMES))
@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_an_error_at_any_step_puts_the_previous_result_back(tmp_path, monkeypatch, step, fault):
    def fail(number):
        if number == step:
            raise fault

    publish(tmp_path, OLD)
    before = snapshot(tmp_path)
    monkeypatch.setattr(LocalPath, "move_to", before_each_rename(fail))
    with pytest.raises(fault):
        publish(tmp_path, NEW)
    assert snapshot(tmp_path) == before


def test_rivals_take_turns(tmp_path):
    publish(tmp_path, "first")
    rivals = [start_publisher(tmp_path, label, 12) for label in "abc"]
    assert [rival.wait() for rival in rivals] == [0, 0, 0]
    winner = (tmp_path / FILES[0]).read_text()
    assert winner in "abc"
    assert_holds_only(tmp_path, winner)

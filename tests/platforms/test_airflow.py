"""The DAG under real Airflow, which lives in an environment of its own."""

import json
import shutil
import sqlite3
import sys
from collections import Counter
from contextlib import closing
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import clugp_spark as clugp
from tests.platforms.graph import EDGES, assignment
from tests.platforms.processes import ROOT, activated, run

pytestmark = pytest.mark.platform

FIRST, MISSED, THIRD, LATER = (f"2025-03-0{day}" for day in range(1, 5))
#: Edges that are replaced by others between the first day and the third.
CHANGED = 50


@pytest.fixture(scope="module")
def home(edges, tmp_path_factory):
    folder = tmp_path_factory.mktemp("airflow")
    shutil.copytree(edges, folder / "edges" / f"date={FIRST}")
    old = pq.read_table(edges)
    new = old[:CHANGED].set_column(1, "dst", pa.array(range(CHANGED)))
    pq.write_to_dataset(pa.concat_tables([new, old[CHANGED:]]), folder / "edges" / f"date={THIRD}")
    (folder / "dags").mkdir()
    shutil.copy(ROOT / "jobs" / "airflow_dag.py", folder / "dags")
    airflow(folder, "db", "migrate")
    return folder


def airflow(home, *arguments, status=0):
    return run(
        [ROOT / ".venv-airflow" / "bin" / "airflow", *arguments],
        status,
        cwd=home,
        PATH=activated(Path(sys.prefix)),
        AIRFLOW_HOME=home,
        AIRFLOW__CORE__LOAD_EXAMPLES=False,
        AIRFLOW__METRICS__OTEL_ON=False,
        AIRFLOW__METRICS__STATSD_ON=False,
        AIRFLOW__TRACES__OTEL_ON=False,
        AIRFLOW_CONN_SPARK_DEFAULT=json.dumps({"conn_type": "spark", "host": "local[2]"}),
        CLUGP_JOBS=ROOT / "jobs",
        CLUGP_SPARK_PROPERTIES=ROOT / "conf" / "local.properties",
    )


def run_dag(home, day, status, **params):
    """What the run printed, and the state in which Airflow left each task."""
    params |= {"edges": str(home / "edges"), "results": str(home / "results"), "k": 8}
    arguments = ["dags", "test", "clugp_partition", day, "--conf", json.dumps(params)]
    printed = airflow(home, *arguments, status=status)
    with closing(sqlite3.connect(home / "airflow.db")) as database:
        states = database.execute("select task_id, state from task_instance order by start_date")
        return printed, dict(states)


def changes(result):
    (file,) = result.glob("report/*.json")
    report = json.loads(file.read_text())
    return report["added_edges"], report["removed_edges"], report["moved_edges"]


@pytest.fixture(scope="module")
def first_day(home):
    _, states = run_dag(home, FIRST, 0)
    assert states == {"partition": "success", "check_quality": "success"}
    return home / "results" / f"date={FIRST}"


@pytest.fixture(scope="module")
def third_day(home, first_day):
    """The second day's run was killed before it wrote its report, and this day's check fails."""
    shutil.copytree(first_day / "edges", home / "results" / f"date={MISSED}" / "edges")
    printed, states = run_dag(home, THIRD, 1, max_replication_factor=1.0)
    assert states == {"partition": "success", "check_quality": "failed"}
    assert "is above the limit of 1.0" in printed
    return home / "results" / f"date={THIRD}"


def test_the_first_day_starts_afresh(first_day, edges):
    src, dst = (pq.read_table(edges)[end].to_numpy() for end in ("src", "dst"))
    expected = sorted(zip(src, dst, clugp.partition_arrays(src, dst, k=8), strict=True))
    assert assignment(first_day) == expected
    assert changes(first_day) == (None, None, None)


def test_a_day_after_a_missed_one_updates_the_last_whole_result(first_day, third_day):
    kept = Counter(assignment(first_day)) & Counter(assignment(third_day))
    assert kept.total() >= 0.97 * EDGES
    assert changes(third_day)[:2] == (CHANGED, CHANGED)


def test_a_retry_gives_the_same_result_even_when_a_later_day_exists(home, third_day):
    before = assignment(third_day), changes(third_day)
    shutil.copytree(third_day, home / "results" / f"date={LATER}")
    job = [sys.executable, ROOT / "jobs/partition_day.py", home / "edges", home / "results", THIRD]
    run([*job, "-k", 8])
    assert (assignment(third_day), changes(third_day)) == before


def test_a_scheduled_run_takes_the_day_that_has_ended(home, first_day):
    def yesterday():
        return f"{datetime.now(timezone.utc) - timedelta(days=1):%Y-%m-%d}"

    earliest = yesterday()
    printed = airflow(home, "dags", "next-execution", "clugp_partition")
    assert printed.splitlines()[-1][:10] in (earliest, yesterday())

"""Spark 3.5 on Python 3.12: on its own, and as the client of a Spark Connect server."""

import shutil

import pyarrow.parquet as pq
import pytest

from tests.platforms.graph import FLAGS, assignment
from tests.platforms.processes import LAKE, ROOT, run
from tests.platforms.serverless import serverless

pytestmark = pytest.mark.spark35

PROGRAMS = ROOT / ".venv-python312" / "bin"


def test_same_assignment_as_on_the_newest_spark(edges, local_assignment, tmp_path):
    run([PROGRAMS / "clugp", "partition", edges, tmp_path / "result", *FLAGS])
    assert assignment(tmp_path / "result") == local_assignment


def test_a_client_partitions_and_runs_a_workload(edges, local_assignment, tmp_path):
    shutil.copytree(edges, tmp_path / "lake/edges")
    with serverless(tmp_path, PROGRAMS / "python") as server:
        flags = ["--remote", server.url, "--work-dir", f"{LAKE}/work"]
        run([PROGRAMS / "clugp", "partition", f"{LAKE}/edges", f"{LAKE}/result", *FLAGS, *flags])
        workload = ["run", "pagerank", f"{LAKE}/result", f"{LAKE}/ranks", "--iterations", 2]
        run([PROGRAMS / "clugp", *workload, *flags])
    assert server.refused == []
    assert assignment(tmp_path / "lake/result") == local_assignment
    ranks = pq.read_table(tmp_path / "lake/ranks")["rank"].to_pylist()
    assert sum(ranks) == pytest.approx(1)

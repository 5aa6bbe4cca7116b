"""spark-submit on a master and two workers, with the environment shipped by --archives."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.platforms.graph import FLAGS, assignment
from tests.platforms.processes import LAKE, ROOT
from tests.platforms.standalone import children_running, standalone_cluster

pytestmark = pytest.mark.platform


@pytest.fixture(scope="module")
def cluster(edges, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    shutil.copytree(edges, folder / "lake" / "edges")
    with standalone_cluster(folder) as running:
        yield running


@pytest.fixture(scope="module")
def uncached(cluster):
    """An undisturbed job on executors whose cache folder cannot exist, even for root."""
    arguments = [f"{LAKE}/edges", f"{LAKE}/uncached", "--config", ROOT / "conf/job.toml", *FLAGS]
    with cluster.submit("uncached", arguments, cache="/dev/null/cache") as job:
        printed, _ = job.communicate()
    assert job.returncode == 0, printed[-8000:]
    return "uncached"


@pytest.fixture(scope="module")
def wounded(cluster, local_assignment):
    """A job that loses an executor in its third step. Gives the file that its workers import."""
    arguments = [f"{LAKE}/edges", f"{LAKE}/wounded", *FLAGS]
    printed, under_way, imported = [], False, None
    with cluster.submit("wounded", arguments, cache=cluster.folder / "cache") as job:
        for line in job.stdout:
            printed.append(line)
            under_way |= line.startswith("step 2: ")
            task = re.search(r"Starting task .*executor (\d+)", line)
            if task and under_way and imported is None:
                imported = _kill(cluster.executor(task[1]))
        assert job.wait() == 0, "".join(printed)[-8000:]
    assert imported, "no executor was killed"
    return imported


def _kill(executor):
    """Kill an executor, and ask a Python started like its workers where the package is."""
    daemons = children_running(executor, "pyspark.daemon")
    if not daemons:  # it has run no Python yet, so wait for a later task
        return None
    daemon = daemons[0]
    command = [daemon.cmdline()[0], "-c", "import clugp_spark; print(clugp_spark.__file__)"]
    place = {"cwd": daemon.cwd(), "env": daemon.environ()}
    executor.kill()
    return Path(subprocess.check_output(command, text=True, **place).strip())


def test_same_assignment_with_no_folder_for_the_cache(cluster, uncached, local_assignment):
    assert assignment(cluster.folder / "lake" / uncached) == local_assignment
    assert not list(cluster.folder.rglob("clugp-spark/*.kernel"))


def test_the_job_keeps_what_spark_submit_chose(cluster, uncached):
    (update, *_) = cluster.events(uncached, "EnvironmentUpdate")
    settings = update["Spark Properties"]
    assert (settings["spark.master"], settings["spark.app.name"]) == (cluster.url, uncached)
    assert "spark.shuffle.compress" not in settings
    tasks = cluster.events(uncached, "TaskEnd")
    assert {task["Task Info"]["Executor ID"] for task in tasks} == {"0", "1"}


def test_intermediate_data_stays_in_the_lake_and_is_removed(cluster, uncached):
    plans = [start["sparkPlanInfo"] for start in cluster.events(uncached, "SQLExecutionStart")]
    written = set(re.findall(r"InsertIntoHadoopFsRelationCommand ([^,]+),", str(plans)))
    assert any("stage-" in path for path in written)
    assert [path for path in written if not path.startswith(LAKE)] == []
    assert not list((cluster.folder / "lake").rglob("stage-*"))


def test_same_assignment_when_an_executor_is_killed(cluster, wounded, local_assignment):
    assert assignment(cluster.folder / "lake" / "wounded") == local_assignment
    (lost, *_) = cluster.events("wounded", "ExecutorRemoved")
    assert lost["Timestamp"] < cluster.events("wounded", "JobStart")[-1]["Submission Time"]


def test_executors_import_the_archive_and_not_the_checkout(cluster, wounded):
    assert wounded.is_relative_to(cluster.folder)
    assert "environment" in wounded.parts


def test_executors_load_the_archives_kernels(cluster, wounded):
    """Another graph than the one that they were compiled on may need a few more."""
    carried = list(ROOT.glob(".venv-archive/lib/*/*/clugp_spark/kernels/precompiled/*.kernel"))
    compiled = list((cluster.folder / "cache").glob("*.kernel"))
    assert (cluster.folder / "cache").is_dir()
    assert len(compiled) < len(carried) / 10, compiled

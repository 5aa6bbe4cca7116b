"""The benchmark's latency model and the files that it writes."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clugp_spark.workloads.metrics import Iteration, WorkloadReport

BENCHMARK = Path(__file__).resolve().parents[2] / "jobs" / "benchmarks" / "benchmark_workloads.py"


def report_of(busiest_bytes):
    iteration = Iteration(
        change=1, values=9, bytes=10**6, busiest_bytes=busiest_bytes, carried_bytes=0, seconds=1
    )
    return WorkloadReport(
        workload="pagerank",
        edges=9,
        vertices=9,
        k=4,
        replication_factor=1.5,
        tasks=2,
        converged=False,
        values_exchanged=27,
        bytes_exchanged=3 * 10**6,
        iterations=[iteration] * 3,
        seconds={"iterate": 3.0},
    )


def test_the_model_waits_for_barriers_and_windows_and_is_labelled_a_model():
    benchmark = runpy.run_path(str(BENCHMARK))
    reports = {"quiet": report_of(0), "busy": report_of(8 * 65536)}
    assert benchmark["modelled_seconds"](reports["quiet"], 100) == pytest.approx(3 * 2 * 0.1)
    assert benchmark["modelled_seconds"](reports["busy"], 10) == pytest.approx(3 * 10 * 0.01)

    files = benchmark["files"]("pagerank", reports)
    assert "| busy | 1.500 | 3 | 27 | 3.00 | 0 | 3.0 | 0.3 | 3.0 |" in files["pagerank.md"]
    assert "model" in "".join(ElementTree.fromstring(files["pagerank-latency.svg"]).itertext())

"""Times `clugp partition` beside a plain hash-and-write job, with the peak memory of each process.

    python jobs/benchmarks/benchmark_speed.py GRAPH -k 32 --shards 4 1 default

GRAPH is Parquet with src and dst. Each job is a whole process. Run nothing else meanwhile.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import task_metrics

_PEAK = re.compile(r"VmHWM:\s*(\d+) kB")


class Measured(NamedTuple):
    seconds: float
    #: The highest resident size of any one process, in MiB, by role.
    peaks: Counter[str]
    printed: str


def measure(command: list[str], java_options: str = "") -> Measured:
    environment = {**os.environ, "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    environment["JAVA_TOOL_OPTIONS"] = f"{os.environ.get('JAVA_TOOL_OPTIONS', '')} {java_options}"
    peaks: Counter[str] = Counter()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        driver = psutil.Popen(command, stdout=out, stderr=errors, env=environment)
        while driver.poll() is None:
            for process in _family(driver):
                with suppress(psutil.Error):  # it has just ended
                    role = "driver" if process is driver else _role(process)
                    peaks[role] = max(peaks[role], _resident(process) >> 20)
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                driver.wait(0.25)
        seconds = time.perf_counter() - started
        for stream in (out, errors):
            stream.seek(0)
        if driver.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()[-2000:]}")
        return Measured(seconds, peaks, out.read())


def _family(driver: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [driver, *driver.children(recursive=True)]
    return []


def _role(process: psutil.Process) -> str:
    if process.name() == "java":
        return "JVM"
    return "worker" if "pyspark.daemon" in process.cmdline() else "other"


def _resident(process: psutil.Process) -> int:
    """Linux keeps the true peak. Elsewhere it is sampled."""
    with suppress(OSError):
        if peak := _PEAK.search(Path(f"/proc/{process.pid}/status").read_text()):
            return int(peak[1]) << 10
    return int(process.memory_info().rss)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("graph")
    parser.add_argument("-k", default="32")
    parser.add_argument("--shards", nargs="+", default=["default"], help="numbers, or default")
    parser.add_argument("--master", default="local[2]")
    parser.add_argument("--no-plain", action="store_true", help="skip the plain job")
    parser.add_argument("--stages", action="store_true", help="list every Spark stage")
    parser.epilog = "Other flags go to clugp partition."
    arguments, extra = parser.parse_known_args()

    plain = None
    if not arguments.no_plain:
        job = str(Path(__file__).with_name("hash_and_write.py"))
        with tempfile.TemporaryDirectory() as folder:
            given = [arguments.graph, f"{folder}/plain", arguments.k, arguments.master]
            plain = measure([sys.executable, job, *given])
        print(f"plain job: {plain.seconds:.1f} s, JVM {plain.peaks['JVM']} MiB", flush=True)
    for shards in arguments.shards:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as events:
            command = [sys.executable, "-m", "clugp_spark", "partition", arguments.graph, folder]
            command += ["-k", arguments.k, "--master", arguments.master, "--json", *extra]
            command += [] if shards == "default" else ["--shards", shards]
            run = measure(command, task_metrics.logging_to(events))
            stages = task_metrics.read_stages(Path(events))
        print(describe(run, plain))
        print(task_metrics.describe(stages, run.seconds, arguments.stages), flush=True)


def describe(run: Measured, plain: Measured | None) -> str:
    report = json.loads(run.printed)
    ratio = f" = {run.seconds / plain.seconds:.2f} x plain" if plain else ""
    phases = {**report["seconds"], "other": run.seconds - sum(report["seconds"].values())}
    return (
        f"clugp, shards {report['shards']}: {run.seconds:.1f} s{ratio}, "
        f"{run.seconds / max(1, report['edges']) * 1e6:.2f} s for a million edges, "
        f"replication factor {report['replication_factor']:.4f}, {report['details']}\n"
        f"  seconds: {', '.join(f'{name} {spent:.1f}' for name, spent in phases.items())}\n"
        f"  peak MiB: {', '.join(f'{r} {run.peaks[r]}' for r in ('driver', 'worker', 'JVM'))}"
    )


if __name__ == "__main__":
    main()

"""Compile the kernels for an image or an archive, so that a new executor need not.

Usage: python conf/precompile.py [FOLDER]

It runs small jobs on a local Spark, with numba told to use only common instruction sets, and keeps
the machine code that they leave in the cache. The default FOLDER is that of the installed package.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from clugp_spark.cli.main import main as clugp
from clugp_spark.cli.session import spark_session
from clugp_spark.kernels.cache_folder import PRECOMPILED

# numba chooses its target once in a process, so another process has to ask.
ASK_TARGET = "from clugp_spark.kernels.cache import portable_target as t; print(*t(), sep='\\n')"

JOBS = (
    "generate {0}/edges --edges 100000",
    "partition {0}/edges {0}/whole -k 8",
    "partition {0}/edges {0}/sharded -k 8 --shards 2",
    "partition {0}/edges {0}/updated -k 9 --shards 2 --previous {0}/sharded",
    "run pagerank {0}/whole {0}/ranks --iterations 1",
)


def main(folder: Path) -> None:
    target = subprocess.check_output([sys.executable, "-c", ASK_TARGET], text=True)
    _, os.environ["NUMBA_CPU_NAME"], os.environ["NUMBA_CPU_FEATURES"] = target.splitlines()
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch, "cache")
        os.environ["CLUGP_CACHE_DIR"] = str(cache)
        with spark_session(master="local[2]"):
            for job in JOBS:
                clugp([word.format(scratch) for word in job.split()])
        folder.mkdir(exist_ok=True)
        folder.chmod(0o755)
        for kernel in cache.glob("*.kernel"):
            Path(shutil.copy(kernel, folder)).chmod(0o644)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else PRECOMPILED)

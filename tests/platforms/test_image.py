"""The image, without a container engine: its steps run on a clean Python 3.10 and Spark 3.5."""

import os
import re
import shutil
import stat
from pathlib import Path

import pytest

from tests.platforms.graph import FLAGS, assignment
from tests.platforms.processes import OLDEST, ROOT, activated, run

pytestmark = pytest.mark.platform

DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text().replace("\\\n", " ")
BASE_SPARK = OLDEST / "lib" / "python3.10" / "site-packages" / "pyspark"


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The Dockerfile's WORKDIR after its COPY and RUN steps, and the variables to use it with."""
    python, folder = tmp_path_factory.mktemp("python"), tmp_path_factory.mktemp("image")
    run([OLDEST / "bin" / "python", "-m", "venv", python])
    variables = {"PATH": activated(python), "SPARK_HOME": BASE_SPARK, "PIP_COMPILE": False}
    for step, rest in re.findall(r"^(COPY|RUN) (.*)", DOCKERFILE, re.MULTILINE):
        if step == "RUN":
            run(["sh", "-c", rest], cwd=folder, **variables)
        else:
            *sources, target = rest.split()
            for source in sources:
                _copy(ROOT / source, folder / target)
    return folder, variables


def _copy(source, target):
    target.mkdir(exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    else:
        shutil.copy(source, target)


def test_the_job_gives_the_same_assignment(image, edges, local_assignment, tmp_path):
    folder, variables = image
    submit = [
        BASE_SPARK / "bin" / "spark-submit",
        "--properties-file",
        ROOT / "conf/local.properties",
    ]
    job = [*submit, folder / "jobs/partition.py", edges, "result", *FLAGS]
    run(job, cwd=tmp_path, CLUGP_CACHE_DIR=tmp_path / "cache", **variables)
    assert assignment(tmp_path / "result") == local_assignment

    python = Path(variables["PATH"].split(os.pathsep)[0]).parent
    carried = list(python.glob("lib/*/*/clugp_spark/kernels/precompiled/*.kernel"))
    compiled = list(tmp_path.glob("cache/*.kernel"))
    assert len(compiled) < len(carried) / 10, compiled
    assert all(kernel.stat().st_mode & stat.S_IROTH for kernel in carried)


def test_pyspark_is_that_of_the_base_image(image):
    folder, variables = image
    ask = "import pyspark; print(pyspark.__version__, pyspark.__file__)"
    version, path = run(["python3", "-c", ask], cwd=folder, **variables).split()
    assert path.startswith(str(BASE_SPARK / "python" / "lib" / "pyspark.zip"))
    assert f"apache/spark:{version}-" in DOCKERFILE


def test_the_last_user_is_not_root():
    assert int(re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE)[-1]) > 0

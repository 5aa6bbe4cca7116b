"""A notebook in a real Jupyter kernel, with a Spark session of its own."""

import sys

import nbformat
import pytest

from tests.lake.overwrite import Lake, check_killed_overwrite
from tests.platforms.graph import assignment
from tests.platforms.processes import LOOPBACK, ROOT

pytestmark = pytest.mark.lake

CELLS = """
import clugp_spark as clugp
from pyspark.sql import SparkSession
settings = {{"spark.driver.host": "{host}", "spark.ui.enabled": "false"}}
spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()

result = clugp.partition(spark.read.parquet("edges"), work_dir="work", **{options})

result

result.write("result", overwrite=True)
result.close()
"""


class Notebook(Lake):
    def partition_command(self, options):
        sources = CELLS.format(host=LOOPBACK, options=options).strip().split("\n\n")
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), self.folder / "graph.ipynb")
        execute = "from nbclient.cli import main; main()"
        flags = ["--inplace", "--kernel_name=python3", f"--KernelManager.ip={LOOPBACK}"]
        return [sys.executable, "-c", execute, *flags, "graph.ipynb"]

    def load_command(self):
        return [sys.executable, ROOT / "jobs/check_quality.py", "result"]

    def signs_of_writing(self):
        return set(self.folder.glob("result/_clugp-run-*/*/edges"))

    def assignment(self):
        return assignment(self.folder / "result")

    def leftovers(self):
        return list(self.folder.glob("*/_clugp-*"))


def test_a_killed_overwrite_and_what_the_cells_show(edges, local_assignment, tmp_path):
    (tmp_path / "edges").symlink_to(edges)
    own = {"JUPYTER_DATA_DIR": tmp_path / "jupyter", "IPYTHONDIR": tmp_path / "ipython"}
    check_killed_overwrite(
        Notebook(tmp_path, PYSPARK_PYTHON=sys.executable, **own), local_assignment
    )

    _, partitioning, showing, _ = nbformat.read(tmp_path / "graph.ipynb", 4).cells
    printed = "".join(output.get("text", "") for output in partitioning.outputs)
    assert "\rstep 1: reading the edges" in printed
    (shown,) = showing.outputs
    assert "replication factor" in shown.data["text/html"].lower()
    assert "<svg" in shown.data["text/html"]

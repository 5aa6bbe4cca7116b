"""The oldest supported versions. `make test-spark35` also runs the Spark tests on them."""

from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.platforms.graph import FLAGS, assignment
from tests.platforms.processes import OLDEST, run

pytestmark = pytest.mark.platform


def test_same_assignment_as_on_the_newest_spark(edges, local_assignment, tmp_path):
    run([OLDEST / "bin" / "clugp", "partition", edges, tmp_path / "result", *FLAGS])
    assert assignment(tmp_path / "result") == local_assignment


@pytest.mark.parametrize("name", ["pyspark", "numpy", "pandas", "pyarrow", "numba", "matplotlib"])
def test_a_range_starts_at_the_version_that_is_tested(name):
    ask = f"from importlib.metadata import version; print(version({name!r}))"
    tested = Version(run([OLDEST / "bin" / "python", "-c", ask])).release
    needs = next(need for need in map(Requirement, requires("clugp-spark")) if need.name == name)
    (least,) = [
        Version(bound.version).release for bound in needs.specifier if ">" in bound.operator
    ]
    assert tested[: len(least)] == least


def test_python_312_gets_the_distutils_that_spark_35_imports():
    needs = [need for need in map(Requirement, requires("clugp-spark")) if need.marker]
    python = {"python_version": "3.12", "extra": ""}
    assert "setuptools" in [need.name for need in needs if need.marker.evaluate(python)]

"""One Spark session for the suite, seeded property tests, and the optional shared data."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from clugp_spark.cli.session import spark_session

SHARED = Path(os.environ.get("CLUGP_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))

# Every JVM here is short of work and of cores, so its optimising compiler costs more than it saves.
# The tests repeat the same plans, whose generated classes Spark would keep only 100 of.
os.environ.setdefault(
    "SPARK_SUBMIT_OPTS",
    "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:MetaspaceSize=256m"
    " -Dspark.sql.codegen.cache.maxEntries=2000",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that need Spark, keep them in one process, and run the others first."""
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
        group = "spark" if "spark" in item.fixturenames else item.module.__name__
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: "spark" in item.fixturenames)


@pytest.fixture(scope="session")
def spark():
    """Two cores, and a second attempt for a task that fails."""
    with spark_session(master="local[2,2]") as session:
        session.conf.set("spark.sql.shuffle.partitions", "4")
        yield session


@pytest.fixture(scope="session")
def shared():
    """The folder of public graphs and sample files, which is not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip(f"no test data in {SHARED}; set CLUGP_TEST_DATA")
    return SHARED

import pytest

from clugp_spark.filesystem import access
from clugp_spark.results import loading, side_outputs, writing


@pytest.fixture
def without_file_api(monkeypatch):
    """Leave only Spark's reader and writer, as over Connect to a distant server."""
    for module in (access, loading, writing, side_outputs):
        monkeypatch.setattr(module, "locate", lambda *_: None)


@pytest.fixture
def mounted(spark, tmp_path):
    """The URI of `tmp_path` on a file system that only Hadoop can reach."""
    table = f"mount{abs(hash(tmp_path))}"
    link = f"fs.viewfs.mounttable.{table}.link./lake"
    spark.conf.set(link, tmp_path.as_uri())
    yield f"viewfs://{table}/lake"
    spark.conf.unset(link)

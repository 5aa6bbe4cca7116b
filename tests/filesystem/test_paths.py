"""Paths are compared as Spark would read them."""

import pytest

from clugp_spark.filesystem.paths import overlaps


@pytest.mark.parametrize(
    ("output", "pattern", "expected"),
    [
        ("/data/lake-out", "/data/lake", False),
        ("/data/out", "/data/*.csv", False),
        ("/data/out", "/data/*", True),
        ("/data", "/data/day=*/x.csv", True),
        ("/data/b/out", "/data/{a,b}", True),
        ("/data/c/out", "/data/{a,b}", False),
        ("/data/[1]/out", "/data/[1]", True),
        ("s3a://lake/in/out", "s3://lake/in/", True),
        ("s3a://lake/in", "s3a://other/in", False),
        ("hdfs://name/in", "/in", False),
    ],
)
def test_overlap_with_globs_and_uris(output, pattern, expected):
    assert overlaps(output, pattern) is expected

"""Repeated edges are told apart by their other columns, whatever the session's settings are."""

import pytest
from pyspark.sql import types as T

import clugp_spark as clugp
from clugp_spark.stages.row_hash import row_hash

TIME = "timestamp_seconds(id)"
NESTED = [f"named_struct('a.b', {TIME})", f"array({TIME})", f"map({TIME}, array({TIME}))"]
if hasattr(T, "VariantType"):
    NESTED.append(f"cast({TIME} as variant)")
POINT = "x'0101000000000000000000F03F0000000000000040'"


def hashes(frame):
    return frame.select(*(row_hash([field]) for field in frame.schema.fields)).collect()


def test_the_time_zone_changes_no_hash(spark):
    found = []
    for zone in ("UTC", "Asia/Tokyo"):
        session = spark.newSession()
        session.conf.set("spark.sql.session.timeZone", zone)
        named = [f"{sql} as c{number}" for number, sql in enumerate(NESTED)]
        found.append(hashes(session.range(0, 3, 1, 1).selectExpr(*named)))
    assert found[0] == found[1]
    assert all(len(set(column)) == 3 for column in zip(*found[0], strict=True))


def test_nulls_and_nesting_are_told_apart(spark):
    values = [None, [], [None], [[]], [[1, None]], [[None, 1]], [[1], [None]], [[1]]]
    frame = spark.createDataFrame([(value,) for value in values], "a array<array<int>>")
    assert len(set(hashes(frame.coalesce(1)))) == len(values)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(T, "GeometryType"), reason="this Spark has no geometry")
def test_a_geometry_column_comes_back(spark):
    shapes = [f"st_geomfromwkb({POINT}) as shape", f"array(st_geogfromwkb({POINT})) as places"]
    edges = spark.range(0, 4, 1, 1).selectExpr("id as src", "id + 1 as dst", *shapes)
    with clugp.partition(edges, k=2, algorithm="hash") as result:
        assert sorted(result.edges.drop("partition_id").collect()) == sorted(edges.collect())

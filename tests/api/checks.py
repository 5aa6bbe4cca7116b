"""An independent recount of a result, in plain Python."""

import math
from collections import Counter, defaultdict
from fractions import Fraction

import pytest
from chispa import assert_df_equality


def assert_whole(result, given, src="src", dst="dst", as_id=lambda value: value):
    """Check rows, cap, vertices and report. Returns the rows."""
    assert_df_equality(
        result.edges.drop("partition_id"), given, ignore_row_order=True, ignore_nullable=True
    )
    rows, report = result.edges.collect(), result.report
    loads = Counter(row["partition_id"] for row in rows)
    assert report.partition_edges == [loads[partition] for partition in range(report.k)]
    assert report.edges == len(rows) == sum(report.partition_edges)
    if report.options["imbalance"] is not None:
        cap = math.ceil(Fraction(str(report.options["imbalance"])) * len(rows) / report.k)
        assert max(report.partition_edges) <= report.cap == cap

    sides = ("src", "dst") if report.options["bipartite"] else (None, None)
    ends = defaultdict(list)
    for row in rows:
        for end, side in zip((src, dst), sides, strict=True):
            ends[as_id(row[end]), side].append(row["partition_id"])
    listed = result.vertices.collect()
    vertices = {(vertex.id, vertex.asDict().get("side")): vertex for vertex in listed}
    assert len(listed) == len(ends) == report.vertices
    assert {name: (vertex.degree, vertex.partitions) for name, vertex in vertices.items()} == {
        name: (len(held), sorted(set(held))) for name, held in ends.items()
    }
    replicas = Counter(partition for held in ends.values() for partition in set(held))
    assert report.replication_factor == pytest.approx(replicas.total() / len(ends) if ends else 1)
    most = report.k * max(replicas.values()) / replicas.total() if ends else 1
    assert report.vertex_balance == pytest.approx(most)

    if together := report.options["keep_together"]:
        end, side = (src, sides[0]) if together == "source" else (dst, sides[1])
        assert all(vertices[as_id(row[end]), side].master == row["partition_id"] for row in rows)
        cap = math.ceil(Fraction(str(report.options["vertex_imbalance"])) * len(ends) / report.k)
        assert max(Counter(v.master for v in listed).values()) <= report.master_cap == cap
        assert report.halo == sum(len(set(v.partitions) - {v.master}) for v in listed)
    else:
        assert all(vertex.master in vertex.partitions for vertex in listed)
    return rows

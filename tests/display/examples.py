"""Reports of small made-up assignments, counted in plain Python."""

import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations

from clugp_spark import Report

AWKWARD_IDS = [
    "<script>document.title='x'</script>",
    "</td></table><img src=x onerror=alert(1)>",
    r"$\frac{a}{$ and $5",
    "bell\a nul\0 escape\x1b[2J line\nbreak",
    "\u202eright to left",
    "https://example.org/" + "very-long/" * 300,
    "&amp; \"quoted\" 'too'",
    "東京  two spaces",
]


def assignment(k, edges=2000, ids=()):
    """Rows of source, target and partition, in which the given ids are the hubs."""
    chance = random.Random(k)
    names = [*ids, *map(str, range(edges))]
    rows = []
    for _ in range(edges):
        src = chance.randrange(edges)
        near = min(edges - 1, src + chance.randrange(9))
        dst = int(chance.paretovariate(0.4) - 1) % edges if chance.random() < 0.3 else near
        rows.append((names[src], names[dst], src * k // edges))
    return rows


def report_of(rows, k, **changes):
    partitions_of, degree = defaultdict(set), Counter()
    for src, dst, partition in rows:
        for vertex in (src, dst):
            partitions_of[vertex].add(partition)
            degree[vertex] += 1
    loads = Counter(partition for _, _, partition in rows)
    spread = Counter(map(len, partitions_of.values()))
    held = Counter(partition for homes in partitions_of.values() for partition in homes)
    masters = Counter(map(min, partitions_of.values()))
    hubs = sorted(partitions_of, key=lambda vertex: -len(partitions_of[vertex]))[:20]
    cap = math.ceil(1.05 * len(rows) / k)
    hashed = sum(k * (1 - (1 - 1 / k) ** edges) for edges in degree.values())
    report = Report(
        edges=len(rows),
        vertices=len(degree),
        replicas=held.total(),
        k=k,
        replication_factor=held.total() / len(degree) if rows else 1.0,
        hash_replication_factor=hashed / len(degree) if rows else 1.0,
        balance=k * max(loads.values()) / len(rows) if rows else 1.0,
        vertex_balance=k * max(held.values()) / held.total() if rows else 1.0,
        cap=cap,
        within_cap=max(loads.values(), default=0) <= cap,
        partition_edges=[loads[partition] for partition in range(k)],
        partition_replicas=[held[partition] for partition in range(k)],
        partition_masters=[masters[partition] for partition in range(k)],
        replica_counts=[spread[size] for size in range(1, max(spread, default=0) + 1)],
        most_copied=[
            {"id": str(hub), "degree": degree[hub], "replicas": len(partitions_of[hub])}
            for hub in hubs
        ],
        shared_vertices=_shared(partitions_of.values(), k),
        shards=2,
        skipped_rows=0,
        options={"k": k, "algorithm": "clugp", "imbalance": 1.05, "src": "src", "dst": "dst"},
        input={"format": "parquet"},
        details={},
        seconds={"reading": 1.25, "clustering": 3.5, "writing": 2.0},
    )
    return replace(report, **changes)


def _shared(homes_of_vertices, k):
    groups = min(k, 64)
    shared = [[0] * groups for _ in range(groups)]
    for homes in homes_of_vertices:
        inside = Counter(partition * groups // k for partition in homes)
        for group, partitions in inside.items():
            shared[group][group] += partitions > 1
        for one, other in combinations(inside, 2):
            shared[one][other] += 1
            shared[other][one] += 1
    return shared

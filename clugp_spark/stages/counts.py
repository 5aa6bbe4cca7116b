"""What is counted from a partitioned edge table, by a run and by a recount alike."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Counts:
    edges: int
    vertices: int
    replicas: int
    k: int
    replication_factor: float
    #: What hashing each edge is expected to give, from the degrees.
    hash_replication_factor: float
    balance: float
    #: k times the most replicas in a partition, over all replicas. Early reports lack it.
    vertex_balance: float | None = None
    partition_edges: list[int]
    partition_replicas: list[int]
    #: Element i counts the vertices that are in i + 1 partitions.
    replica_counts: list[int]

"""What a workload measured, and the verdict on it. docs/workloads.md describes every field."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from clugp_spark.display.verdict import graph_size, listing
from clugp_spark.formatting import counted
from clugp_spark.workloads.engine import Iteration, traffic


@dataclass(frozen=True, kw_only=True)
class WorkloadReport:
    workload: str
    edges: int
    vertices: int
    k: int
    replication_factor: float
    tasks: int
    converged: bool
    values_exchanged: int
    bytes_exchanged: int
    iterations: list[Iteration]
    seconds: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    def __str__(self) -> str:
        size = graph_size(self.edges, self.vertices)
        ending = "converged" if self.converged else "stopped at the limit, not converged"
        phases = ", ".join(f"{phase} {spent:,.1f}" for phase, spent in self.seconds.items())
        return listing(
            f"{self.workload} on {size} in {counted(self.k, 'partition')}",
            [
                ("iterations", f"{len(self.iterations):,} ({ending})"),
                ("replication factor", f"{self.replication_factor:.3f}"),
                ("exchanged", traffic(self.values_exchanged, self.bytes_exchanged)),
                ("time", f"{sum(self.seconds.values()):,.1f} s ({phases})"),
            ],
        )

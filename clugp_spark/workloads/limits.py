"""When a workload stops and how many tasks it uses: the defaults and the checks."""

from dataclasses import dataclass
from typing import Any

from clugp_spark.errors import InputError
from clugp_spark.options.partitioning import real_number, whole_number

WORKLOADS = ("pagerank", "components")
DEFAULT_TOLERANCE = 1e-7
#: The error shrinks by the damping factor or more each time, so by now only rounding is left.
PAGERANK_ITERATIONS = 200

# Every iteration plans two scans for each task, and writes up to tasks x tasks files.
MAX_TASKS = 256
_MOST_DEFAULT_TASKS = 16
_EDGES_PER_TASK = 1 << 24


@dataclass(frozen=True)
class Limits:
    """Checked settings. Build them with `resolve_limits`."""

    workload: str
    #: Whether the user counts iterations, each of which must then be a plain step.
    plain: bool
    iterations: int | None
    tolerance: float
    tasks: int | None

    def tasks_for(self, edges: int, k: int) -> int:
        by_size = min(max(2, -(-edges // _EDGES_PER_TASK)), _MOST_DEFAULT_TASKS)
        return min(k, self.tasks or by_size)


def resolve_limits(workload: str, iterations: Any, tolerance: Any, tasks: Any) -> Limits:
    """None stands for a setting not given."""
    if iterations is not None:
        iterations = whole_number("iterations", iterations, 1, 2**31 - 1)
    if tasks is not None:
        tasks = whole_number("tasks", tasks, 1, MAX_TASKS)
    if workload == "components":
        if tolerance is not None:
            raise InputError("--tolerance does not apply to components, which is exact: drop it")
        return Limits(workload, True, iterations, 0.0, tasks)
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    tolerance = real_number("tolerance", tolerance, 0, 1)
    plain = iterations is not None
    return Limits(workload, plain, iterations or PAGERANK_ITERATIONS, tolerance, tasks)

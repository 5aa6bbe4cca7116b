"""Runs a gather-apply-scatter program over partitioned edges, until it converges."""

import itertools
import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol

import numpy as np

from clugp_spark.flow.blocks import AnyFlow, Arrays, Block, Step, concatenate
from clugp_spark.progress import Progress, log
from clugp_spark.workloads import partition_index, steps
from clugp_spark.workloads.metrics import Iteration, describe_iteration
from clugp_spark.workloads.programs import Program

#: The name of a kept flow, and the kinds to take from it.
Selection = tuple[str, Collection[str]]


class Shelf(Protocol[AnyFlow]):
    """Keeps flows by name, so that a step can come to their blocks with no shuffle."""

    @property
    def tasks(self) -> int:
        """How many tasks share the partitions."""

    def keep(self, name: str, flow: AnyFlow) -> None:
        """Compute a flow now, in place of what had this name before."""

    def visit(self, selections: Sequence[Selection], step: Step) -> AnyFlow:
        """As `Flow.gather`, over kept blocks, which stay where they are."""

    def collect(self, name: str, kind: str, address: int) -> list[Block]:
        """Bring a few kept blocks to the driver, ordered by sender."""


@dataclass(frozen=True)
class Outcome(Generic[AnyFlow]):
    #: Blocks with the `key` and the `value` of each vertex, once. They are read from the shelf.
    answer: AnyFlow
    iterations: list[Iteration]
    converged: bool


def run_program(
    program: Program,
    graph: AnyFlow,
    shelf: Shelf[AnyFlow],
    progress: Progress,
    *,
    most_iterations: int | None,
    tolerance: float,
) -> Outcome[AnyFlow]:
    """`graph` holds the blocks that `layout` describes. At most three flows are ever kept."""
    with progress.phase("lay out"):
        numbered = graph.gather(shelf.tasks, partial(partition_index.number_vertices, program))
        shelf.keep(
            "layout", numbered.gather(shelf.tasks, partial(partition_index.meet_mirrors, program))
        )
        state = "layout"
        pooled = float(_summary(shelf, state)["pooled"].sum())

    iterations: list[Iteration] = []
    with progress.phase("iterate"):
        for following in itertools.islice(itertools.cycle(("odd", "even")), most_iterations):
            iteration, pooled = _iterate(program, shelf, state, following, pooled)
            iterations.append(iteration)
            state = following
            log.info("  %s", describe_iteration(len(iterations), iteration))
            if iteration.change <= tolerance:
                break

    answer = shelf.visit([("layout", ["keys"]), (state, ["values"])], steps.read_values)
    return Outcome(answer, iterations, converged=iterations[-1].change <= tolerance)


def _iterate(
    program: Program, shelf: Shelf[AnyFlow], state: str, following: str, pooled: float
) -> tuple[Iteration, float]:
    started = time.perf_counter()
    selections = [("layout", steps.FIXED), (state, steps.STATE)]
    gathered = shelf.visit(selections, partial(steps.gather, program, pooled))
    shelf.keep(following, gathered.gather(shelf.tasks, partial(steps.apply, program, pooled)))
    summary = _summary(shelf, following)
    iteration = Iteration(
        change=float(summary["change"].sum()),
        values=int(summary["values"].sum()),
        bytes=int(summary["sent"].sum()),
        busiest_bytes=int(summary["sent"].max(initial=0)),
        carried_bytes=int(summary["carried"].sum()),
        seconds=round(time.perf_counter() - started, 3),
    )
    return iteration, float(summary["pooled"].sum())


def _summary(shelf: Shelf[AnyFlow], name: str) -> Arrays:
    """Each figure, for each partition that has edges. There may be none."""
    figures = concatenate(shelf.collect(name, "summary", steps.DRIVER))
    return defaultdict(lambda: np.zeros(0), figures)

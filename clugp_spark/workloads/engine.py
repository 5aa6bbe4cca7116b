"""Runs a program over partitioned edges until it converges, one Spark job for each iteration."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol

from clugp_spark.errors import ClugpError
from clugp_spark.flow.blocks import AnyFlow, Arrays, Block, Step, scalars
from clugp_spark.formatting import counted, shown
from clugp_spark.progress import Progress
from clugp_spark.workloads import partition_index, superstep
from clugp_spark.workloads.program import Program

#: The name of a checkpoint, and the kinds to take from it.
Selection = tuple[str, Sequence[str]]


class Checkpoints(Protocol[AnyFlow]):
    """Saves flows by name, so that a step can come to their blocks with no shuffle."""

    @property
    def tasks(self) -> int:
        """How many tasks share the partitions."""

    def save(self, name: str, flow: AnyFlow) -> list[Block]:
        """Compute a flow in place of what had this name, and give its `summary` blocks in order."""

    def visit(self, selections: Sequence[Selection], step: Step) -> AnyFlow:
        """As `Flow.gather`, over saved blocks, which stay where they are."""


@dataclass(frozen=True, kw_only=True)
class Iteration:
    #: What is held against the tolerance.
    change: float
    #: What mirrors and masters sent each other, both ways.
    values: int
    bytes: int
    #: The most of those bytes that one partition sent.
    busiest_bytes: int
    #: The partitions' own state, which goes through the same shuffle but to no other partition.
    carried_bytes: int
    seconds: float


@dataclass(frozen=True)
class Outcome(Generic[AnyFlow]):
    #: Blocks with the `key` and the `value` of each vertex, once. They are read from checkpoints.
    answer: AnyFlow
    iterations: list[Iteration]
    converged: bool


def run_program(
    program: Program,
    graph: AnyFlow,
    checkpoints: Checkpoints[AnyFlow],
    progress: Progress,
    *,
    edges: int,
    vertices: int,
    most_iterations: int | None,
    tolerance: float,
) -> Outcome[AnyFlow]:
    """`graph` holds the blocks that `partition_index` takes. At most three flows are ever saved."""
    with progress.phase("lay out: laying out the partitions"):
        numbered = graph.gather(
            checkpoints.tasks, partial(partition_index.number_vertices, program)
        )
        linked = numbered.gather(checkpoints.tasks, partial(partition_index.meet_mirrors, program))
        summaries = checkpoints.save("layout", linked)
        totals, partitions, state = _totals(summaries, 0), len(summaries), "layout"
        _require_graph(totals, edges, vertices)

    iterations: list[Iteration] = []
    for following in itertools.islice(itertools.cycle(("odd", "even")), most_iterations):
        number = len(iterations) + 1
        with progress.phase(f"iterate: iteration {number}") as step:
            selections = [("layout", superstep.FIXED), (state, superstep.CHANGING)]
            gathered = checkpoints.visit(selections, partial(superstep.gather, program, totals))
            applied = gathered.gather(checkpoints.tasks, partial(superstep.apply, program, totals))
            summaries = checkpoints.save(following, applied)
            written = _count(totals, "updates_written")
            totals, state = _totals(summaries, number), following
            if len(summaries) != partitions or _count(totals, "updates_read") != written:
                raise lost_data()
            latest = Iteration(
                change=program.change(totals) if partitions else 0.0,
                values=_count(totals, "values"),
                bytes=_count(totals, "sent"),
                busiest_bytes=max((_count(each.arrays, "sent") for each in summaries), default=0),
                carried_bytes=_count(totals, "carried"),
                seconds=round(step.seconds, 3),
            )
            exchanged = traffic(latest.values, latest.bytes)
            step.title += f": change {shown(latest.change)}; exchanged {exchanged}"
        iterations.append(latest)
        if latest.change <= tolerance:
            break

    read = partial(superstep.read_answer, program, totals)
    answer = checkpoints.visit([("layout", ["keys"]), (state, ["state"])], read)
    return Outcome(answer, iterations, converged=iterations[-1].change <= tolerance)


def traffic(values: int, size: int) -> str:
    return f"{counted(values, 'value')} in {counted(size, 'byte')}"


def lost_data() -> ClugpError:
    return ClugpError(
        "some of this run's intermediate data is missing: give --work-dir (work_dir= in Python) "
        "a folder that all executors share and nothing else cleans, and rerun"
    )


def _require_graph(totals: Arrays, edges: int, vertices: int) -> None:
    found = _count(totals, "edges"), _count(totals, "vertices")
    if found != (edges, vertices):
        raise ClugpError(
            f"{counted(found[0], 'edge')} and {counted(found[1], 'vertex', 'vertices')} arrived, "
            f"where the result's report has {edges:,} and {vertices:,}: check the result with "
            f"`clugp evaluate`. If it is sound, {lost_data()}"
        )


def _totals(summaries: list[Block], iterations: int) -> Arrays:
    return superstep.add_up([scalars(iterations=iterations), *(each.arrays for each in summaries)])


def _count(figures: Arrays, name: str) -> int:
    """A graph without edges has no figures."""
    return int(figures[name][0]) if name in figures else 0

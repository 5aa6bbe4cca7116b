"""PageRank and connected components over a result, from Python."""

from contextlib import ExitStack

from pyspark.sql import DataFrame

from clugp_spark.api.report import Report
from clugp_spark.api.result import Result
from clugp_spark.api.workload_report import WorkloadReport
from clugp_spark.api.workload_tables import answer_rows, graph_blocks, stored_answer
from clugp_spark.display.progress_monitor import show_progress
from clugp_spark.errors import ClugpError, InputError
from clugp_spark.filesystem.paths import AnyPath
from clugp_spark.filesystem.work_folder import Workspace, open_workspace
from clugp_spark.flow.spark import Staging
from clugp_spark.flow.staged_files import explaining_losses
from clugp_spark.progress import Progress, log
from clugp_spark.workloads.accelerated_pagerank import MOST_REPLICATION, AcceleratedPageRank
from clugp_spark.workloads.checkpoints import SparkCheckpoints
from clugp_spark.workloads.components import Components
from clugp_spark.workloads.engine import run_program
from clugp_spark.workloads.limits import Limits, resolve_limits
from clugp_spark.workloads.pagerank import PlainPageRank
from clugp_spark.workloads.program import Program
from clugp_spark.workloads.vertex_keys import choose_keys


class WorkloadResult:
    """A value for each vertex, and what it took to compute them.

    `vertices` reads intermediate data, which lasts until `close` is called or the interpreter
    exits. Use this in a `with` block to free that space early.
    """

    def __init__(self, vertices: DataFrame, report: WorkloadReport, workspace: Workspace) -> None:
        self._vertices: DataFrame | None = vertices
        self._workspace = workspace
        self.report = report

    @property
    def vertices(self) -> DataFrame:
        """`id`, in a bipartite graph `side`, and `rank` or `component`."""
        if self._vertices is None:
            raise ClugpError("this workload's result is closed: use or save it before close()")
        return self._vertices

    def close(self) -> None:
        self._vertices = None
        self._workspace.close()

    def __enter__(self) -> "WorkloadResult":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return str(self.report)


def pagerank(
    result: Result,
    *,
    iterations: int | None = None,
    tolerance: float | None = None,
    tasks: int | None = None,
    work_dir: AnyPath | None = None,
) -> WorkloadResult:
    """Ranks that sum to 1, with damping 0.85 and the rank of dangling vertices spread evenly.

    It stops once the errors in rank sum to at most 5.7 times `tolerance` (1e-7). With `iterations`
    it takes at most that many plain steps from equal ranks, and is not accelerated.
    """
    return run_workload(result, resolve_limits("pagerank", iterations, tolerance, tasks), work_dir)


def components(
    result: Result,
    *,
    iterations: int | None = None,
    tasks: int | None = None,
    work_dir: AnyPath | None = None,
) -> WorkloadResult:
    """Weakly connected components, each named by the least id in it.

    It stops once no label changes, or after `iterations`.
    """
    return run_workload(result, resolve_limits("components", iterations, None, tasks), work_dir)


def run_workload(
    result: Result, limits: Limits, work_dir: AnyPath | None, output: str | None = None
) -> WorkloadResult:
    """`output` is where the answer will go, which on a cluster can hold the work folder too."""
    if not isinstance(result, Result):
        raise InputError(
            f"{limits.workload} takes what partition() or load() returns, "
            f"not a {type(result).__name__}"
        )
    spark = result.edges.sparkSession
    with ExitStack() as on_failure:
        workspace = open_workspace(spark, work_dir, output)
        on_failure.enter_context(workspace)
        with show_progress(spark), explaining_losses(workspace.folder):
            vertices, report = _compute(result, limits, Staging(workspace.folder, Progress()))
        on_failure.pop_all()
    if not report.converged:
        log.warning("%s reached its limit of iterations before it converged", limits.workload)
    return WorkloadResult(vertices, report, workspace)


def _compute(result: Result, limits: Limits, staging: Staging) -> tuple[DataFrame, WorkloadReport]:
    spark, graph, progress = result.edges.sparkSession, result.report, staging.progress
    ranking = limits.workload == "pagerank"
    tasks = limits.tasks_for(graph.edges, graph.k)
    with progress.phase("check ids: checking the ids"):
        keys = choose_keys(result.vertices)

    outcome = run_program(
        _program(limits, graph),
        graph_blocks(result, keys, staging, tasks),
        SparkCheckpoints(spark, staging, tasks),
        progress,
        edges=graph.edges,
        vertices=graph.vertices,
        most_iterations=limits.iterations,
        tolerance=limits.tolerance,
    )

    with progress.phase("name vertices: naming the vertices"):
        rows = answer_rows(outcome.answer, "double" if ranking else "long", tasks)
        named = keys.with_ids(rows) if ranking else keys.with_least_ids(rows)
        named = named.withColumnRenamed("value", "rank" if ranking else "component")
        answer = stored_answer(named, graph.vertices, staging)

    return answer, WorkloadReport(
        workload=limits.workload,
        edges=graph.edges,
        vertices=graph.vertices,
        k=graph.k,
        replication_factor=graph.replication_factor,
        tasks=tasks,
        converged=outcome.converged,
        values_exchanged=sum(iteration.values for iteration in outcome.iterations),
        bytes_exchanged=sum(iteration.bytes for iteration in outcome.iterations),
        iterations=outcome.iterations,
        seconds=progress.seconds,
    )


def _program(limits: Limits, graph: Report) -> Program:
    if limits.workload == "components":
        return Components()
    if limits.plain or graph.replication_factor > MOST_REPLICATION:
        return PlainPageRank(graph.vertices)
    return AcceleratedPageRank()

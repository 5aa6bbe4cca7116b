"""The pipeline: read once, run an algorithm, give the rows back, count."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, fields, replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from clugp_spark.algorithms.dispatch import place
from clugp_spark.api.result import Result
from clugp_spark.filesystem.paths import AnyPath, path_text
from clugp_spark.filesystem.work_folder import Workspace, open_workspace
from clugp_spark.flow.spark import Staging
from clugp_spark.formatting import counted
from clugp_spark.inputs import from_frame, input_paths, read_edges
from clugp_spark.options.partitioning import OPTION_NAMES, Options, refuse_unknown, resolve_options
from clugp_spark.options.paths import Paths
from clugp_spark.options.reading import ReadOptions, resolve_read_options
from clugp_spark.progress import Progress, log
from clugp_spark.results.overlap import paths_read_by
from clugp_spark.results.report import Report
from clugp_spark.results.writing import check_output
from clugp_spark.stages.census import Census, plan_buckets, take_census
from clugp_spark.stages.delivery import deliver
from clugp_spark.stages.edge_table import EdgeTable
from clugp_spark.stages.ingest import Ingested, ingest
from clugp_spark.stages.plan import Plan
from clugp_spark.version import VERSION

_FRAME_OPTIONS = ("src", "dst", "where", "on_bad_rows")


def partition(
    edges: DataFrame, k: int, *, work_dir: AnyPath | None = None, **options: Any
) -> Result:
    """Split an edge table into `k` balanced partitions, copying as few vertices as possible.

    The options are named like the flags of `clugp partition`: `algorithm`, `imbalance`, `shards`,
    `seed`, `task_memory`, `src`, `dst`, `where`, `on_bad_rows`, and the algorithm's own. The work
    is done before this returns, and `edges` is copied once. Intermediate data stays in `work_dir`
    until the result is closed.
    """
    refuse_unknown(options, (*OPTION_NAMES, *_FRAME_OPTIONS))
    reading = resolve_read_options({name: options.pop(name, None) for name in _FRAME_OPTIONS})
    resolved = resolve_options({"k": k, **options})
    table = from_frame(edges, reading)
    inputs = paths_read_by(edges)
    workspace = open_workspace(
        edges.sparkSession, None if work_dir is None else path_text(work_dir)
    )
    return partition_table(table, resolved, reading, workspace, inputs)


def partition_and_write(
    spark: SparkSession,
    paths: Paths,
    options: Options,
    reading: ReadOptions,
    tune_scan: Callable[[EdgeTable], EdgeTable],
) -> Report:
    """The whole job from path to path. The output is checked before any work is done."""
    check_output(spark, paths.output, paths.overwrite, input_paths(spark, paths.input))
    table = tune_scan(read_edges(spark, paths.input, reading))
    workspace = open_workspace(spark, paths.work_dir, paths.output)
    with partition_table(table, options, reading, workspace) as result:
        result.write(paths.output, paths.overwrite)
    return result.report


def partition_table(
    table: EdgeTable,
    options: Options,
    reading: ReadOptions,
    workspace: Workspace,
    inputs: Sequence[str] = (),
) -> Result:
    """Partition a table. The result takes the workspace over; a failure closes it."""
    with ExitStack() as on_failure:
        on_failure.callback(workspace.close)
        staging = Staging(workspace.folder, Progress())
        ingested = ingest(table, options, reading.on_bad_rows == "skip", staging)
        edges, vertices, report = partition_ingested(ingested, options, reading)
        result = Result(edges, vertices, report, ingested.skipped(), workspace, inputs)
        on_failure.pop_all()
    return result


def partition_ingested(
    ingested: Ingested, options: Options, reading: ReadOptions
) -> tuple[DataFrame, DataFrame, Report]:
    """The edges, the vertices and the report. `ingested` must be sorted as the algorithm needs."""
    table, plan = ingested.table, Plan(options, ingested.edges)
    _announce(plan)
    placement = place(ingested.blocks.only("edges"), plan)
    buckets = plan_buckets(table, plan.k, plan.edges, ingested.id_bytes, options.task_memory)
    edges, replicas = deliver(placement.placed, ingested, plan, buckets)
    census = take_census(replicas, buckets, table.id_type)
    if census.edges != plan.edges:
        raise RuntimeError(f"{plan.edges:,} edges were read, but {census.edges:,} were placed")
    report = Report(
        **_counts(census),
        version=VERSION,
        cap=plan.cap,
        within_cap=max(census.partition_edges) <= plan.cap,
        shards=plan.shards,
        skipped_rows=ingested.skipped_rows,
        options=_resolved(plan, reading, table),
        input=dict(table.understood),
        details=dict(placement.details),
        seconds=dict(ingested.blocks.staging.progress.seconds),
    )
    return edges, census.vertex_table, report


def _announce(plan: Plan) -> None:
    log.info("%s in %s", counted(plan.edges, "edge"), counted(plan.shards, "shard"))
    if plan.shards < plan.shards_for_budget:
        log.warning(
            "a shard may need more than --task-memory; %s would fit",
            counted(plan.shards_for_budget, "shard"),
        )


def _counts(census: Census) -> dict[str, Any]:
    names = (field.name for field in fields(census) if field.name != "vertex_table")
    return {name: getattr(census, name) for name in names}


def _resolved(plan: Plan, reading: ReadOptions, table: EdgeTable) -> dict[str, Any]:
    """Every option. Of the reader's options only the names are kept, as values may be secrets."""
    read = asdict(replace(reading, src=table.src, dst=table.dst))
    read["reader_options"] = sorted(reading.reader_options)
    read["format"] = table.understood.get("format", reading.format)
    return {**asdict(replace(plan.options, shards=plan.shards)), **read}

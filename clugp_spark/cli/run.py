"""Run PageRank or connected components on a result, and measure the traffic."""

import argparse

from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.workloads.limits import (
    DEFAULT_TOLERANCE,
    PAGERANK_ITERATIONS,
    WORKLOADS,
    resolve_limits,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("result", metavar="RESULT", help="what clugp partition wrote")
    parser.add_argument(
        "output", metavar="OUTPUT", help="a folder for Parquet with each id's rank or component"
    )
    parser.add_argument(
        "--iterations",
        type=int,
        metavar="N",
        help="take N plain steps, or fewer if it converges; without this, pagerank is accelerated "
        f"and stops after {PAGERANK_ITERATIONS} at the latest, and components has no limit",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="X",
        help="pagerank stops once the errors in rank sum to at most 5.7 X; "
        f"default: {DEFAULT_TOLERANCE}",
    )
    parser.add_argument(
        "--tasks",
        type=int,
        metavar="N",
        help="how many Spark tasks share the partitions; default: from the edge count",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace what clugp run wrote to OUTPUT before"
    )
    parser.add_argument("--json", action="store_true", help="print the report as one JSON document")
    add_session_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    limits = resolve_limits(
        arguments.workload, arguments.iterations, arguments.tolerance, arguments.tasks
    )
    from clugp_spark.api.workload_tables import open_result
    from clugp_spark.api.workloads import run_workload
    from clugp_spark.results.side_outputs import check_side_output

    with session_of(arguments) as spark:
        result = open_result(spark, arguments.result)
        output = check_side_output(
            spark, arguments.output, "run", arguments.overwrite, [arguments.result]
        )
        with run_workload(result, limits, arguments.work_dir, arguments.output) as computed:
            output.write_parquet(computed.vertices, rows=computed.report.vertices)
    print(computed.report.to_json() if arguments.json else computed.report)

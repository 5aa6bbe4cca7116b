"""Recount a result and check its report, or recount any edge table with a partition column."""

import argparse

from clugp_spark.cli.algorithm_flags import given
from clugp_spark.cli.input_flags import add_input_flags
from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.errors import ClugpError
from clugp_spark.options.reading import READ_OPTION_NAMES, resolve_read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="what clugp partition wrote, or another tool's edge table")
    add(
        "--partition-column",
        metavar="COL",
        help="in another tool's table, by name or by position from 1; default: recognised by name",
    )
    add("-k", type=int, metavar="N", help="its number of partitions; default: the highest plus 1")
    add("--json", action="store_true", help="print the counts as one JSON document")
    add_input_flags(parser)
    add_session_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    reading = given(arguments, READ_OPTION_NAMES)
    resolve_read_options(reading)  # a wrong flag need not wait for Spark
    from clugp_spark.api.evaluation import evaluate

    with session_of(arguments) as spark:
        evaluation = evaluate(
            arguments.result,
            spark=spark,
            partition_column=arguments.partition_column,
            k=arguments.k,
            work_dir=arguments.work_dir,
            **reading,
        )
    print(evaluation.to_json() if arguments.json else evaluation, flush=True)
    if evaluation.disagreements:
        raise ClugpError(
            f"{arguments.result} disagrees with its own report "
            f"({evaluation.disagreements[0]}): partition again"
        )

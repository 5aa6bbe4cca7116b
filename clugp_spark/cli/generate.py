"""Write a seeded web-like graph as Parquet, to try the partitioner on."""

import argparse

from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.options.partitioning import whole_number
from clugp_spark.progress import log

_MAX_EDGES = 10**10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUTPUT", help="a folder or URI")
    parser.add_argument("--edges", type=int, required=True, metavar="N", help="how many edges")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")
    parser.add_argument("--overwrite", action="store_true", help="replace a generated graph")
    add_session_flags(parser, work_dir=False)


def run(arguments: argparse.Namespace) -> None:
    edges = whole_number("edges", arguments.edges, 1, _MAX_EDGES)
    seed = whole_number("seed", arguments.seed, 0, 2**63 - 1)
    with session_of(arguments) as spark:
        from clugp_spark.api.generation import generate

        generate(spark, arguments.output, edges, seed, arguments.overwrite)
    log.info("wrote %s edges to %s", f"{edges:,}", arguments.output)

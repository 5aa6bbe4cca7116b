"""Run several algorithms at several k on one graph, and chart the outcome."""

import argparse
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from clugp_spark.cli.algorithm_flags import add_algorithm_flags, given
from clugp_spark.cli.input_flags import add_input_flags
from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.errors import InputError
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.locations import Locations
from clugp_spark.options.partitioning import OPTION_NAMES, Options, one_of, resolve_options
from clugp_spark.options.reading import READ_OPTION_NAMES, resolve_read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a file, folder, glob, URI or table:NAME")
    add("output", metavar="OUTPUT", help="a folder for the figures and their charts")
    add("-k", required=True, metavar="N,N", help="the numbers of partitions, such as 4,32,256")
    add(
        "--algorithms",
        default=",".join(ALGORITHMS),
        metavar="A,B",
        help=f"any of {', '.join(ALGORITHMS)}; default: all",
    )
    add_algorithm_flags(parser)
    add("--overwrite", action="store_true", help="replace an earlier comparison")
    add("--json", action="store_true", help="print the figures as one JSON document")
    add_input_flags(parser)
    add_session_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    runs = _plan_runs(arguments.algorithms, arguments.k, given(arguments, OPTION_NAMES))
    reading = resolve_read_options(given(arguments, READ_OPTION_NAMES))
    from clugp_spark.api.comparison import compare
    from clugp_spark.display.comparison import Trial, comparison_text

    def show(trials: Sequence[Trial]) -> None:
        figures = json.dumps([trial._asdict() for trial in trials])
        print(figures if arguments.json else comparison_text(trials), flush=True)

    paths = Locations(arguments.input, arguments.output, arguments.overwrite, arguments.work_dir)
    with session_of(arguments) as spark:
        compare(spark, paths, runs, reading, show)


def _plan_runs(algorithms: str, ks: str, options: Mapping[str, Any]) -> list[Options]:
    """Every algorithm at every k."""
    chosen = [one_of("algorithms", name, ALGORITHMS) for name in _items(algorithms)]
    try:
        sizes = sorted(set(map(int, _items(ks))))
    except ValueError:
        raise InputError(f"-k must be whole numbers such as 4,32,256, not {ks!r}") from None
    return [
        resolve_options(
            {**_options_for(algorithm, chosen, options), "algorithm": algorithm, "k": k}
        )
        for algorithm in chosen
        for k in sizes
    ]


def _options_for(
    algorithm: str, chosen: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Without those meant for other chosen algorithms. One that suits none stays, to be refused."""
    taken = {name for other in chosen for name in ALGORITHMS[other].defaults}
    not_its_own = taken - set(ALGORITHMS[algorithm].defaults)
    return {name: value for name, value in options.items() if name not in not_its_own}


def _items(listed: str) -> list[str]:
    return list(dict.fromkeys(re.split(r"[\s,]+", listed.strip(", "))))

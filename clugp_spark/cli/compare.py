"""Run several algorithms at several k on one graph, and chart the outcome."""

import argparse
import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from clugp_spark.cli.algorithm_flags import add_algorithm_flags, given
from clugp_spark.cli.input_flags import add_input_flags
from clugp_spark.cli.session_flags import add_session_flags, session_of
from clugp_spark.errors import InputError
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.partitioning import OPTION_NAMES, Options, one_of, resolve_options
from clugp_spark.options.reading import READ_OPTION_NAMES, resolve_read_options
from clugp_spark.progress import log

CSV_FILE, PAGE_FILE = "comparison.csv", "comparison.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a file, folder, glob, URI or table:NAME")
    add("output", metavar="OUTPUT", help=f"a folder for {CSV_FILE} and {PAGE_FILE}")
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
    source = arguments.input
    from clugp_spark.api.comparison import compare
    from clugp_spark.display.comparison import comparison_csv, comparison_page, comparison_text
    from clugp_spark.filesystem.access import java_context
    from clugp_spark.filesystem.work_folder import open_workspace
    from clugp_spark.inputs import input_paths, read_edges
    from clugp_spark.results.side_outputs import check_side_output

    with session_of(arguments) as spark:
        # This process writes the files, so over Connect the output is a folder of the client's.
        writer = spark if java_context(spark) is not None else None
        output = check_side_output(
            writer, arguments.output, "compare", arguments.overwrite, input_paths(spark, source)
        )
        table = read_edges(spark, source, reading)
        beside = arguments.output if writer else None
        new_workspace = partial(open_workspace, spark, arguments.work_dir, beside)
        trials = compare(table, runs, reading, new_workspace)
        figures = json.dumps([trial._asdict() for trial in trials])
        print(figures if arguments.json else comparison_text(trials), flush=True)
        page = comparison_page(trials, _short_name(source))
        output.write_texts({CSV_FILE: comparison_csv(trials), PAGE_FILE: page})
    log.info("wrote %s and %s to %s", CSV_FILE, PAGE_FILE, arguments.output)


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


def _short_name(source: str) -> str:
    """The last step of a path. The page may be passed on, and a URI may hold a secret."""
    return (
        re.split(r"[?;]", source)[0].rstrip("/").rpartition("/")[2].rpartition("@")[2] or "a graph"
    )

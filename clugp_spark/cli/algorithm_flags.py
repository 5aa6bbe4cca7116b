"""The flags that `partition` and `compare` share for `Options`."""

import argparse
from typing import Any

from clugp_spark.cli.paper_flags import add_paper_flags
from clugp_spark.options.partitioning import DEFAULT_IMBALANCE, OWNING_ENDS, Options


def add_algorithm_flags(parser: argparse.ArgumentParser) -> None:
    """All but `-k` and `--algorithm`. A flag that is not given is None."""
    parser.add_argument(
        "--imbalance",
        type=float,
        metavar="X",
        help=f"a partition holds at most X times the mean number of edges; "
        f"default {DEFAULT_IMBALANCE}, and no limit with --keep-together",
    )
    parser.add_argument(
        "--vertex-imbalance",
        type=float,
        metavar="X",
        help="aim for at most X times the mean number of replicas in a partition; with "
        f"--keep-together, an exact limit on masters, by default {DEFAULT_IMBALANCE}",
    )
    parser.add_argument(
        "--keep-together",
        choices=OWNING_ENDS,
        help="put all edges out of a vertex (source) or into it (target) in its master's partition",
    )
    parser.add_argument(
        "--shards",
        type=int,
        metavar="N",
        help="tasks that share the edges; default: from the edge count and --task-memory",
    )
    parser.add_argument("--seed", type=int, metavar="N", help=f"default {Options.seed}")
    parser.add_argument(
        "--task-memory", metavar="SIZE", help="what one Python worker may use; default 10^9 bytes"
    )
    add_paper_flags(parser)


def given(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(arguments, name, None) for name in names}

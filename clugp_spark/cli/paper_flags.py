"""The flags of the published method, some of which mint shares."""

import argparse

from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.partitioning import PLACEMENTS, STREAM_ORDERS


def add_paper_flags(parser: argparse.ArgumentParser) -> None:
    """A flag that is not given is None, so that other algorithms can refuse those that are."""
    defaults = ALGORITHMS["clugp-paper"].defaults
    paper = parser.add_argument_group("clugp-paper only")
    paper.add_argument(
        "--max-cluster-volume",
        type=int,
        metavar="N",
        help="the sum of degrees at which a cluster splits; default: a shard's edges / k",
    )
    paper.add_argument(
        "--relative-weight",
        type=float,
        metavar="W",
        help="the game's weight on load, 0 to 1; the rest is on cut edges; "
        f"default: {defaults['relative_weight']}",
    )
    paper.add_argument(
        "--no-splitting",
        dest="splitting",
        action="store_false",
        default=None,
        help="cluster without the splitting step",
    )
    paper.add_argument(
        "--placement",
        choices=PLACEMENTS,
        help="greedy gives the largest cluster left to the lightest partition; "
        f"default: {defaults['placement']}",
    )
    stream = parser.add_argument_group("clugp-paper and mint")
    stream.add_argument(
        "--batch-size",
        type=int,
        metavar="N",
        help=f"clusters (mint: edges) in one game; default: {defaults['batch_size']}",
    )
    stream.add_argument(
        "--order-by",
        metavar="COL",
        help="order the stream by this column, such as crawl time; default: by source and target",
    )
    stream.add_argument(
        "--stream-order",
        choices=STREAM_ORDERS,
        help=f"bfs reorders each shard breadth-first; default: {defaults['stream_order']}",
    )

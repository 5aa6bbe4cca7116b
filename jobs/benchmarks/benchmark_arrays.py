"""Times `partition_arrays`, warm, beside `numpy.lexsort` of the same edges.

    python jobs/benchmarks/benchmark_arrays.py GRAPH [LARGER_GRAPH]

The graphs are Parquet with integer src and dst. Each time is the best of `--repeats`.
"""

import argparse
import timeit
from functools import partial

import numpy as np
import pyarrow.parquet as pq

from clugp_spark import partition_arrays


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("graph")
    parser.add_argument("larger", nargs="?")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    best = partial(timeit.repeat, number=1, repeat=arguments.repeats)

    src, dst = (end.to_numpy() for end in pq.read_table(arguments.graph, columns=["src", "dst"]))
    partition_arrays(src, dst, 256)
    sorting = min(best(partial(np.lexsort, (dst, src))))
    seconds = {k: min(best(partial(partition_arrays, src, dst, k))) for k in (4, 32, 256)}
    print(f"{len(src):,} edges: lexsort {sorting:.2f} s")
    for k, spent in seconds.items():
        ratios = f"{spent / sorting:.2f} x lexsort, {spent / seconds[4]:.2f} x k = 4"
        print(f"  k = {k}: {spent:.2f} s, {ratios}")
    if arguments.larger:
        src, dst = (
            end.to_numpy() for end in pq.read_table(arguments.larger, columns=["src", "dst"])
        )
        spent = min(best(partial(partition_arrays, src, dst, 32)))
        print(f"{len(src):,} edges, k = 32: {spent:.2f} s, {spent / seconds[32]:.1f} x the smaller")


if __name__ == "__main__":
    main()

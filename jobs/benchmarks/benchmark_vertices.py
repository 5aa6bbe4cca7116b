"""What balanced replicas cost, and the halo of `--keep-together target` beside METIS's.

    python jobs/benchmarks/benchmark_vertices.py GRAPH... --shards 1 16

METIS, through pymetis, gets the undirected graph with repeated edges as weights. Both keep the
masters within 1.03 times the mean, and an edge lies with the master of its target.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pymetis
from graphs import read_graph

from clugp_spark import partition_arrays
from clugp_spark.algorithms.dispatch import place
from clugp_spark.flow.blocks import Block, concatenate
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.kernels.numbering import number_keys
from clugp_spark.kernels.replicas import tally
from clugp_spark.kernels.types import Array, Int32s, Int64s
from clugp_spark.options.partitioning import resolve_options
from clugp_spark.stages.plan import Plan


def by_metis(src: Int32s, dst: Int32s, vertices: int, k: int) -> Array:
    both = np.r_[src, dst].astype(np.int64) * vertices + np.r_[dst, src]
    pairs, weights = np.unique(both[np.tile(src != dst, 2)], return_counts=True)
    starts = np.searchsorted(pairs, np.arange(vertices + 1) * vertices)
    graph, options = pymetis.CSRAdjacency(starts, pairs % vertices), pymetis.Options(ufactor=30)
    found = pymetis.part_graph(k, graph, eweights=weights, options=options, recursive=False)
    return np.asarray(found.vertex_part)


def by_clugp(src: Int64s, dst: Int64s, keys: Int64s, k: int, shards: int) -> Array:
    given = {"k": k, "shards": shards, "keep_together": "target", "vertex_imbalance": 1.03}
    edges = MemoryFlow([Block("edges", 0, {"src": src, "dst": dst})])
    masters = place(edges, Plan(resolve_options(given), len(src))).masters
    assert masters is not None
    listed, master = concatenate(masters.collect()), np.empty(len(keys), np.int32)
    master[number_keys(keys, listed["key"])[1][1]] = listed["master"]
    return master


def halo(src: Int32s, dst: Int32s, master: Array) -> float:
    cut = master[src] != master[dst]
    return len(np.unique(master[dst[cut]].astype(np.int64) * len(master) + src[cut])) / len(master)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("graphs", nargs="+", type=Path, help="Parquet with integer src and dst")
    parser.add_argument("-k", type=int, default=32)
    parser.add_argument("--shards", nargs="+", type=int, default=[1, 16])
    parser.add_argument("--vertex-imbalance", type=float, default=1.2)
    arguments = parser.parse_args()

    k, limit = arguments.k, arguments.vertex_imbalance
    for graph in arguments.graphs:
        ends = read_graph(graph)
        keys, (src, dst) = number_keys(*ends)
        started = time.process_time()
        found = halo(src, dst, by_metis(src, dst, len(keys), k))
        print(f"{graph.stem}\n  METIS: halo {found:.4f} in {time.process_time() - started:.1f} s")
        for shards in arguments.shards:
            started = time.process_time()
            found = halo(src, dst, by_clugp(*ends, keys, k, shards))
            print(f"  {shards} shards: halo {found:.4f} in {time.process_time() - started:.1f} s")
            partition = partition_arrays(*ends, k, shards=shards, vertex_imbalance=limit)
            replicas = np.bincount(tally((src, dst), partition, keys[:0], len(keys), k).partition)
            print(
                f"    balanced replicas: replication factor {replicas.sum() / len(keys):.4f}, "
                f"vertex balance {k * replicas.max() / replicas.sum():.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()

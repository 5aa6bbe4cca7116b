"""Partitions a graph that is in memory, with no JVM."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clugp_spark.algorithms.dispatch import place
from clugp_spark.errors import InputError
from clugp_spark.flow.blocks import Block
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.kernels.numbering import put
from clugp_spark.kernels.types import Array, Int64s
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.partitioning import resolve_options
from clugp_spark.stages.plan import Plan


def partition_arrays(
    src: ArrayLike,
    dst: ArrayLike,
    k: int,
    *,
    algorithm: str = "clugp",
    imbalance: float = 1.05,
    seed: int = 0,
    **options: Any,
) -> NDArray[np.int32]:
    """Return the partition of each edge `(src[i], dst[i])`, in the order given.

    Ids are integers of up to 64 bits. The steps are those that Spark runs with `shards=1`, and give
    the same assignment. `options` are the algorithm's own, such as `batch_size`.
    """
    for name in ("shards", "order_by"):
        if name in options:
            raise InputError(f"{name} does not apply to arrays: drop it, or use partition()")
    given = {"k": k, "algorithm": algorithm, "imbalance": imbalance, "seed": seed, **options}
    resolved = replace(resolve_options(given), shards=1)
    sources, targets = _keys(src, dst)
    rows = np.arange(len(sources), dtype=np.int32)
    edges: dict[str, Array] = {"src": sources, "dst": targets, "row": rows}
    if ALGORITHMS[resolved.algorithm].reads_stream and not _is_sorted(
        np.asarray(src), np.asarray(dst)
    ):
        order = np.lexsort((np.asarray(dst), np.asarray(src)))
        edges = {name: array[order] for name, array in edges.items()}
    partition = np.empty(len(sources), np.int32)
    if len(sources):
        placement = place(MemoryFlow([Block("edges", 0, edges)]), Plan(resolved, len(sources)))
        for block in placement.placed.collect():
            put(partition, block.arrays["row"], block.arrays["partition"])
    return partition


def _is_sorted(src: Array, dst: Array) -> bool:
    return bool(((src[:-1] < src[1:]) | ((src[:-1] == src[1:]) & (dst[:-1] <= dst[1:]))).all())


def _keys(src: ArrayLike, dst: ArrayLike) -> tuple[Int64s, Int64s]:
    ends = np.asarray(src), np.asarray(dst)
    if ends[0].ndim != 1 or ends[0].shape != ends[1].shape:
        raise InputError(
            "src and dst must be one-dimensional and equally long, "
            f"not of shapes {ends[0].shape} and {ends[1].shape}"
        )
    for name, end in zip(("src", "dst"), ends, strict=True):
        if len(end) and end.dtype.kind not in "iu":
            raise InputError(
                f"{name} holds {end.dtype} values, and must hold integers with none missing: "
                "convert them (to uint64, for ids of 2^63 or more), or use partition() for text ids"
            )
    keys = [end.view(np.int64) if end.dtype == np.uint64 else end for end in ends]
    sources, targets = (np.require(key, np.int64, ["C", "A", "W"]) for key in keys)
    mixed = ends[0].dtype.kind != ends[1].dtype.kind and len(sources) > 0
    if mixed and sources.min() < 0 and targets.min() < 0:
        raise InputError(
            "one end has negative ids and the other has ids of 2^63 or more, "
            "which 64 bits cannot tell apart: give both the same type"
        )
    return sources, targets

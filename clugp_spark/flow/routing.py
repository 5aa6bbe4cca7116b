"""Sends rows to the very Spark partition that a column names.

`repartition(n, column)` hashes the column, so two values can meet in one partition while another
stays empty. Each value is therefore swapped for an integer whose hash lands where the value says.
"""

from functools import lru_cache

import numpy as np
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from clugp_spark.kernels.types import Array

_SPARK_HASH_SEED = 42


def route(frame: DataFrame, partitions: int, target: Column) -> DataFrame:
    """Put each row in Spark partition `target`, which must be from 0 to `partitions` - 1."""
    key = F.element_at(F.expr(_keys_sql(partitions)), target.cast("int") + 1)
    return frame.repartition(partitions, key)


def address_key(tasks: int) -> str:
    """As SQL, the value by which `repartition` sends a block to task `to % tasks`."""
    return f"element_at({_keys_sql(tasks)}, cast(pmod(`to`, {tasks}) as int) + 1)"


@lru_cache(maxsize=64)
def _keys_sql(partitions: int) -> str:
    """One literal, however many partitions."""
    listed = ",".join(map(str, _preimages(partitions).tolist()))
    return f"cast(split('{listed}', ',') as array<int>)"


def _preimages(partitions: int) -> Array:
    """For each partition, the least integer that Spark hashes to it."""
    tried = 16 * partitions
    while True:
        landed, first = np.unique(_murmur3(np.arange(tried)) % partitions, return_index=True)
        if len(landed) == partitions:
            return first
        tried *= 2


def _murmur3(values: Array) -> Array:
    """Spark's `hash` of 32-bit integers."""

    def rotate(bits: Array, by: int) -> Array:
        rotated: Array = (bits << np.uint32(by)) | (bits >> np.uint32(32 - by))
        return rotated

    bits = rotate(values.astype(np.uint32) * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    bits = rotate(bits ^ np.uint32(_SPARK_HASH_SEED), 13) * np.uint32(5) + np.uint32(0xE6546B64)
    bits ^= np.uint32(4)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (bits ^ (bits >> np.uint32(shift))) * np.uint32(factor)
    signed: Array = (bits ^ (bits >> np.uint32(16))).view(np.int32)
    return signed

"""The proof that the output of every task of a stage has arrived.

Spark reports success though a task's file is gone, or went to a disk that only its executor sees.
So each task ends its output with a receipt, and therefore writes a file even if it has no blocks.
How many tasks there were is not taken from those files. The driver knows it for a shuffle that it
asked for. Otherwise it adds one last task, whose number Spark makes the count of the others.
"""

import re
from collections import Counter
from collections.abc import Sequence

from pyspark import TaskContext
from pyspark.sql import DataFrame, SparkSession

from clugp_spark.flow import wire
from clugp_spark.flow.blocks import Block
from clugp_spark.flow.worker import Batches, map_in_arrow

RECEIPT, LAST_RECEIPT = KINDS = ("_receipt", "_last_receipt")

#: The sender of a receipt on a Connect server that does not tell a task its number.
_UNNUMBERED = -1
_TASK_FILE = re.compile(r"/part-(\d+)-[^/]*$")


def receipt(kind: str = RECEIPT) -> Block:
    context = TaskContext.get()
    return Block(kind, 0, {}, context.partitionId() if context else _UNNUMBERED)


def last_task(spark: SparkSession, folded: bool) -> DataFrame:
    """Rows to put after those of tasks whose count is unknown."""

    def sign(batches: Batches) -> Batches:
        for _ in batches:
            pass
        yield from wire.encode([receipt(LAST_RECEIPT)], 0, KINDS if folded else ())

    return map_in_arrow(
        spark.range(0, 1, 1, 1), sign, wire.FOLDED_SCHEMA if folded else wire.SCHEMA
    )


def named_for_every_task(files: Sequence[str], tasks: int | None) -> bool:
    """Whether the names of the files are proof enough, so that no receipt need be read."""
    numbers = [int(named[1]) if (named := _TASK_FILE.search(file)) else -1 for file in files]
    return tasks is not None and sorted(numbers) == list(range(tasks))


def fault(receipts: Sequence[tuple[str, int]], tasks: int | None, files: int) -> str | None:
    """What is wrong with a stage, given the kind and sender of each receipt that was found."""
    senders = Counter(sender for kind, sender in receipts if kind == RECEIPT)
    if tasks is None:
        tasks = next((sender for kind, sender in receipts if kind == LAST_RECEIPT), None)
    elif files == 1 and not receipts:
        return None  # Spark ran no task for an empty shuffle, and wrote a file with no rows
    if tasks is None:
        return "the output of the last task is missing"
    if _UNNUMBERED in senders:
        return None
    if missing := sum(task not in senders for task in range(tasks)):
        return f"the output of {missing:,} of {tasks:,} tasks is missing"
    return "a task's output is there twice" if max(senders.values(), default=0) > 1 else None

"""The engine without Spark, on edges that are triples of source, target and partition."""

from functools import reduce

import numpy as np

from clugp_spark.flow.blocks import Block, concatenate
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.progress import Progress
from clugp_spark.workloads.engine import run_program


class MemoryCheckpoints:
    tasks = 1

    def __init__(self):
        self.saved = {}

    def save(self, name, flow):
        self.saved[name] = flow
        return flow.only("summary").collect()

    def visit(self, selections, step):
        chosen = (self.saved[name].only(*kinds) for name, kinds in selections)
        return reduce(MemoryFlow.union, chosen).gather(1, step)


def run(program, placed, most_iterations=None, tolerance=0.0, checkpoints=None):
    """The value of each vertex, and the outcome."""
    src, dst, partition = np.asarray(placed, np.int64).T
    keys, numbers = np.unique(np.append(src, dst), return_inverse=True)
    k = int(partition.max()) + 1
    vertex, home = np.divmod(np.unique(numbers * k + np.tile(partition, 2)), k)
    replicas = np.bincount(vertex)
    master = home[replicas.cumsum() - replicas + keys % replicas].astype(np.int32)
    blocks = []
    for to in np.unique(partition).tolist():
        here, shared = partition == to, vertex[(home == to) & (replicas[vertex] > 1)]
        blocks.append(Block("edges", to, {"src": src[here], "dst": dst[here]}))
        if len(shared):
            blocks.append(Block("replicas", to, {"key": keys[shared], "master": master[shared]}))
    outcome = run_program(
        program,
        MemoryFlow(blocks),
        checkpoints or MemoryCheckpoints(),
        Progress(),
        edges=len(src),
        vertices=len(keys),
        most_iterations=most_iterations,
        tolerance=tolerance,
    )
    answer = concatenate(outcome.answer.collect())
    assert len(answer["key"]) == len(keys)
    return dict(zip(answer["key"].tolist(), answer["value"].tolist(), strict=True)), outcome

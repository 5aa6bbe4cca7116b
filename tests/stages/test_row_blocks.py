"""Rows reach the tasks that write them whole, and in few blocks."""

import numpy as np
import pyarrow as pa
import pytest

from clugp_spark.stages.replicas import PlacedEdges
from clugp_spark.stages.row_blocks import Writers, plan_writers, receive_rows, send_rows


@pytest.mark.parametrize("ids", [pa.array([7, -1, 2**62]), pa.array(["a", "", "é"])])
def test_rows_come_back_as_they_were(ids):
    src, dst, partition = np.random.default_rng(0).integers(0, 3, (3, 50), np.int32)
    others = pa.table({"c0": np.arange(50), "c1": [[n, None] for n in range(50)]})
    blocks = list(send_rows(Writers(2, 3, 1), 0, PlacedEdges(ids, src, dst, partition), others))
    assert [set(block.arrays["partition"]) for block in blocks] == [{0, 2}, {1}]
    rows = pa.Table.from_batches(receive_rows(iter(blocks))).sort_by("c0")
    given = [ids.take(src), ids.take(dst), *others.columns, pa.array(partition)]
    assert [column.to_pylist() for column in rows.columns] == [c.to_pylist() for c in given]


def test_a_large_write_spreads_over_many_tasks_with_a_block_for_each_partition():
    assert plan_writers(32, 30_000_000, 480_000_000, 8) == Writers(8, 32, 1)
    writers = plan_writers(32, 10**10, 16 * 10**10, 2400)
    assert writers.tasks == 32 * writers.files_in_partition > 2000
    partition = np.arange(3200, dtype=np.int32) % 32
    tasks = [np.unique(writers.task_of(sender, partition)) for sender in range(300)]
    assert {len(reached) for reached in tasks} == {32}
    assert np.bincount(np.concatenate(tasks)).tolist() == [4] * writers.tasks

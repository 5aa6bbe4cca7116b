"""Replication factors on public web graphs, against those of other programs for the same rules."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.algorithms.published.helpers import run

# What the authors' CLUGP, the 2PS authors' HDRF and DBH, VGP's greedy and GraphX's EdgePartition2D
# and RandomVertexCut reach at k = 4, 32 and 256.
PEERS = {
    ("cnr-2000", "clugp-paper"): (1.061, 1.369, 1.766),
    ("web-NotreDame", "clugp-paper"): (1.140, 1.328, 1.619),
    ("web-NotreDame", "hdrf"): (1.423, 1.962, 2.239),
    ("web-NotreDame", "greedy"): (None, 1.707, None),
    ("web-NotreDame", "dbh"): (1.443, 2.988, 4.031),
    ("web-NotreDame", "grid"): (1.739, 3.143, 4.717),
    ("web-NotreDame", "hash"): (2.064, 4.701, 7.350),
}


@pytest.mark.parametrize(("graph", "algorithm"), PEERS)
def test_within_five_percent_of_the_peer(shared, graph, algorithm):
    table = pq.read_table(shared / "graphs" / f"{graph}.parquet")
    src, dst = (column.to_numpy().astype(np.int64) for column in table.columns)
    for k, peer in zip((4, 32, 256), PEERS[graph, algorithm], strict=True):
        if peer:
            partition, _ = run({"src": src, "dst": dst}, algorithm=algorithm, k=k, imbalance=1.1)
            holds = np.zeros((max(src.max(), dst.max()) + 1, k), bool)
            holds[src, partition] = holds[dst, partition] = True
            assert holds.sum() / holds.any(axis=1).sum() <= 1.05 * peer

"""`partition_arrays`: its options, and what it refuses."""

import numpy as np
import pytest

import clugp_spark as clugp
from tests.api.frames import DST, SRC


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"previous": [0, 1]}, "one integer for each of the 3 rows"),
        ({"previous": [0.0, 1.0, np.nan]}, "float64"),
        ({"previous": [0, -2, 1]}, "from -2 to 1"),
        ({"previous": [0, 0, 1], "algorithm": "hdrf"}, "--previous does not apply"),
        ({"bipartite": "yes"}, "true or false"),
        ({"order_by": "time"}, "does not apply to arrays"),
    ],
)
def test_wrong_options_are_refused(options, said):
    with pytest.raises(clugp.InputError, match=said):
        clugp.partition_arrays([1, 2, 3], [2, 3, 1], 2, **options)


def test_only_new_rows_are_partitioned_afresh(caplog):
    updated = clugp.partition_arrays(SRC, DST, 4, previous=np.full(len(SRC), -1))
    assert np.array_equal(updated, clugp.partition_arrays(SRC, DST, 4))
    assert "afresh" in caplog.text


def test_the_sides_of_a_bipartite_graph_are_kept_apart():
    """Each user has one item, so no vertex need be copied. Taken for one, the ids form a ring."""
    users = np.repeat(np.arange(64), 10)
    parts = clugp.partition_arrays(users, (users + 1) % 64, 8, bipartite=True)
    assert len(set(zip(users, parts, strict=True))) == 64


def test_a_stream_is_the_same_however_it_is_cut_into_chunks():
    options = {"algorithm": "mint", "shards": 3}
    cut = clugp.partition_arrays(SRC, DST, 4, task_memory="64k", **options)
    assert np.array_equal(cut, clugp.partition_arrays(SRC, DST, 4, **options))

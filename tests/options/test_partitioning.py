import pytest

from clugp_spark import InputError
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.options.partitioning import check_options, resolve_options


def test_keeping_edges_together_caps_masters_and_leaves_edges_free_unless_asked():
    options = resolve_options({"k": 4, "keep_together": "target"})
    assert (options.vertex_imbalance, options.imbalance, options.cap(100)) == (1.05, None, 100)
    assert resolve_options({"k": 4, "keep_together": "source", "imbalance": 2}).cap(100) == 50
    assert resolve_options({"k": 4}).vertex_imbalance is None


@pytest.mark.parametrize("algorithm", sorted(set(ALGORITHMS) - {"clugp"}))
@pytest.mark.parametrize(
    "option", [{"vertex_imbalance": 1.2}, {"keep_together": "source"}, {"previous": "out"}]
)
def test_an_option_that_an_algorithm_cannot_honour_is_refused(algorithm, option):
    with pytest.raises(InputError, match=f"not apply to the algorithm {algorithm}.*choose clugp$"):
        resolve_options({"k": 2, "algorithm": algorithm, **option})


def test_only_an_update_may_leave_k_out():
    check_options({"previous": "out"})
    assert resolve_options({"k": 3, "previous": "out"}, default_k=8).k == 3
    with pytest.raises(InputError, match="give it with -k"):
        check_options({"k": None})


@pytest.mark.parametrize("size", ["2m", "2 MiB", "2048kb", "2097152", "2097152b", 2 << 20])
def test_a_budget_is_a_size_or_a_number_of_bytes(size):
    assert resolve_options({"k": 2, "task_memory": size}).task_memory == 2 << 20

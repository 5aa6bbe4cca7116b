"""The programs and their exchanges, in memory, on any placement of any small graph."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clugp_spark import ClugpError
from clugp_spark.flow.memory import MemoryFlow
from clugp_spark.workloads.accelerated_pagerank import AcceleratedPageRank
from clugp_spark.workloads.components import Components
from clugp_spark.workloads.pagerank import PlainPageRank
from tests.workloads import reference
from tests.workloads.in_memory import MemoryCheckpoints, run
from tests.workloads.results import AWKWARD, placements


def pagerank(placed, **limits):
    return run(PlainPageRank(len(reference.partitions_of(placed))), placed, **limits)


@given(placements)
def test_pagerank_converges_to_networkx(placed):
    rank, outcome = pagerank(placed, tolerance=1e-9)
    assert rank == pytest.approx(reference.ranks(placed), abs=1e-8)
    assert sum(rank.values()) == pytest.approx(1, abs=1e-12)
    *earlier, last = outcome.iterations
    assert outcome.converged and last.change <= 1e-9
    assert all(iteration.change > 1e-9 for iteration in earlier)


@given(placements, st.integers(1, 4))
def test_each_iteration_is_one_power_step(placed, iterations):
    rank, _ = pagerank(placed, most_iterations=iterations)
    assert rank == pytest.approx(reference.ranks_after(placed, iterations), abs=1e-14)


@given(placements)
def test_components_are_those_of_networkx(placed):
    label, outcome = run(Components(), placed)
    assert label == reference.components(placed)
    assert outcome.converged


@given(placements)
def test_pagerank_sends_one_value_each_way_for_each_mirror(placed):
    _, outcome = pagerank(placed, most_iterations=3)
    expected = 2 * reference.mirrors(placed)
    assert {(it.values, it.bytes) for it in outcome.iterations} == {(expected, 8 * expected)}


def test_components_send_only_what_changed():
    # Partition 1 is the master of vertex 1 and the mirror of vertex 2.
    _, outcome = run(Components(), [(0, 1, 0), (1, 2, 1), (2, 3, 0)])
    assert [it.values for it in outcome.iterations] == [4, 2, 0, 0]
    assert [it.bytes for it in outcome.iterations] == [48, 24, 0, 0]
    assert [it.busiest_bytes for it in outcome.iterations] == [24, 12, 0, 0]
    assert [it.change for it in outcome.iterations] == [3, 2, 1, 0]


@given(placements, st.randoms(use_true_random=False))
def test_the_order_of_rows_changes_no_bit(placed, random):
    shuffled = random.sample(placed, len(placed))
    assert pagerank(shuffled, most_iterations=5)[0] == pagerank(placed, most_iterations=5)[0]


def test_a_long_run_keeps_no_more_than_a_short_one():
    path = [(vertex, vertex + 1, vertex % 3) for vertex in range(50)]
    short, long = MemoryCheckpoints(), MemoryCheckpoints()
    _, stopped = run(Components(), path, most_iterations=2, checkpoints=short)
    _, finished = run(Components(), path, checkpoints=long)
    assert (len(stopped.iterations), stopped.converged) == (2, False)
    assert (len(finished.iterations), finished.converged) == (51, True)
    assert long.saved.keys() == short.saved.keys()


class LosingCheckpoints(MemoryCheckpoints):
    """Loses one block of a kind from the layout or from the first iteration."""

    def __init__(self, name, kind):
        super().__init__()
        self.victim = name, kind

    def save(self, name, flow):
        blocks = flow.collect()
        if name == self.victim[0]:
            del blocks[[block.kind for block in blocks].index(self.victim[1])]
        return super().save(name, MemoryFlow(blocks))


@pytest.mark.parametrize("program", [PlainPageRank(9), AcceleratedPageRank(), Components()])
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("layout", kind) for kind in ("graph", "degrees", "to_masters", "to_mirrors")),
        *((name, kind) for name in ("layout", "odd") for kind in ("state", "update", "summary")),
    ],
)
def test_any_lost_block_is_an_error(program, name, kind):
    with pytest.raises(ClugpError, match="intermediate data is missing"):
        run(program, AWKWARD, most_iterations=3, checkpoints=LosingCheckpoints(name, kind))

"""PageRank in few exchanges: each partition solves its own part, and the results are mixed.

The ranks are the solution of x = 1 + A x, scaled to sum to 1, where A gives each edge 0.85 over its
source's out-degree. A vertex's inflow is the sum of what each of its replicas finds over the edges
of its own partition. A partition assumes what the other replicas will find, and solves for all of
its vertices, mirrors included. Masters then add up what was really found, and tell their mirrors.
The next assumption is the mixture of the latest findings that `anderson` chooses.

The bound on the error holds whatever was assumed, and however roughly it was solved. Let y be the
values that a partition solved for, and x be 1 plus all that was found from them. Then 1 + A x - x
is the sum over the partitions of their part of A times x - y. At a replica, x - y is the residual
of the local solve plus the other replicas' surprises, each of which is found less assumed. So with

    unsettled = sum over replicas of  h |residual| + (1 - h) |surprise|

where h is the share of the vertex's out-edges that lie at the replica, x is within
0.85 / 0.15 unsettled of the solution, in the sum of absolute errors. Raising a value to 1, as in
the solution, only brings it nearer. Scaling at most doubles the relative error, so `change` is
2 unsettled / sum(x), and the ranks are within 0.85 / 0.15 change, just as after a plain step.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clugp_spark.flow.blocks import Arrays, Block, scalars
from clugp_spark.kernels.numbering import count_labels
from clugp_spark.kernels.types import Array, Int32s
from clugp_spark.kernels.workloads.gathering import relax, sum_sources
from clugp_spark.workloads import anderson
from clugp_spark.workloads.messages import TO_MASTER, TO_MIRROR, Links
from clugp_spark.workloads.pagerank import DAMPING, sources_by_target
from clugp_spark.workloads.program import Partition

#: With a higher replication factor there is little to solve locally, and the histories, which take
#: about 120 bytes for each replica, cost more than the exchanges that they save.
MOST_REPLICATION = 4.0
#: A local solve ends once a sweep changes this much less than its first. More saves no exchange.
_LOCAL_REDUCTION = 0.01
_MOST_SWEEPS = 40
#: The first `change` is about this at most.
_FIRST_CHANGE = 4.0


class _Boundary(NamedTuple):
    """A partition's replicas of shared vertices, masters first. Histories have a row per result."""

    #: In the whole graph, and in this partition.
    out_degree: Array
    edges_here: Array
    #: What this replica found, what the others did, and its surprise, weighted as in the bound.
    found: Array
    found_elsewhere: Array
    surprise: Array


class AcceleratedPageRank:
    """See `Program`. The first message to a mirror is its out-degree; later ones are its inflow."""

    def prepare(self, src: Int32s, dst: Int32s, vertices: int) -> Arrays:
        return sources_by_target(src, dst, vertices)

    def start(self, number: int, keys: Arrays, degrees: Arrays, mirrors: Links) -> Iterator[Block]:
        yield Block("state", number, {"inner": np.ones(len(keys["inner"]))})
        yield from mirrors.send(TO_MIRROR, degrees["shared"])

    def gather(
        self, totals: Arrays, partition: Partition, state: Arrays, updates: list[Block]
    ) -> Iterator[Block]:
        number, graph, degrees, masters = partition
        inner, weights = len(degrees["inner"]), self._weights(totals)
        boundary = _boundary(partition, state, updates, len(weights))
        out_degree = np.concatenate([degrees["inner"], boundary.out_degree])
        assumed = anderson.mixed(weights, boundary.found)
        given = np.append(np.ones(inner), 1 + anderson.mixed(weights, boundary.found_elsewhere))
        value = np.append(state["inner"], given[inner:] + assumed)

        found = _solve(graph, out_degree, given, value)
        yield from masters.send(TO_MASTER, found)

        here = np.append(degrees["inner"], boundary.edges_here) / np.maximum(out_degree, 1)
        surprise = (found[inner:] - assumed) * ((boundary.out_degree > 0) - here[inner:])
        unsettled = (here * np.abs(given + found - value)).sum() + np.abs(surprise).sum()
        boundary = boundary._replace(
            found=anderson.remembered(boundary.found, found[inner:]),
            found_elsewhere=boundary.found_elsewhere[1 - anderson.WINDOW :],
            surprise=anderson.remembered(boundary.surprise, surprise),
        )
        settled = np.maximum(1 + found[:inner], 1)
        figures = scalars(unsettled=unsettled, mass=settled.sum())
        products = anderson.products(boundary.surprise)
        yield Block("figures", number, {**figures, "products": products})
        held = {name: array.ravel() for name, array in boundary._asdict().items()}
        own = found[inner : inner + len(degrees["shared"])]
        yield Block("held", number, {**held, "inner": settled, "inflow": own})

    def apply(
        self, totals: Arrays, number: int, held: Arrays, mirrors: Links, found: list[Block]
    ) -> Iterator[Block]:
        inflow = mirrors.combined(np.add, held["inflow"], found)
        yield from mirrors.send(TO_MIRROR, inflow)
        settled = np.maximum(1 + inflow, 1)
        yield Block("figures", number, scalars(mass=settled.sum()))
        yield Block("state", number, {**held, "shared": settled, "inflow": inflow})

    def change(self, totals: Arrays) -> float:
        return float(2 * totals["unsettled"][0] / totals["mass"][0])

    def answer(self, totals: Arrays, value: Array) -> Array:
        return value / float(totals["mass"][0])

    def _weights(self, totals: Arrays) -> Array:
        """Mixing may fail to converge, so it is given up while it lags behind plain steps."""
        if "products" not in totals:
            return np.empty(0)
        weights = anderson.mixing_weights(totals["products"])
        on_time = self.change(totals) <= _FIRST_CHANGE * DAMPING ** totals["iterations"][0]
        return weights if on_time else anderson.latest_only(len(weights))


def _boundary(partition: Partition, state: Arrays, updates: list[Block], results: int) -> _Boundary:
    """The boundary as the last iteration left it, with the masters' answers taken in."""
    _, graph, degrees, masters = partition
    inner, vertices = len(degrees["inner"]), len(graph["start"]) - 1
    own = state["inflow"] if results else degrees["shared"]
    told = np.zeros(vertices, own.dtype)
    told[inner : inner + len(own)] = own
    masters.receive(updates, told)
    told = told[inner:]
    if not results:
        edges_here = count_labels(graph["sources"], vertices)[inner:]
        nothing = np.empty((0, len(told)))
        return _Boundary(told, edges_here, nothing, nothing, nothing.astype(np.float32))
    found, surprise = (state[name].reshape(results, len(told)) for name in ("found", "surprise"))
    earlier = state["found_elsewhere"].reshape(results - 1, len(told))
    elsewhere = np.vstack([earlier, told - found[-1]])
    return _Boundary(state["out_degree"], state["edges_here"], found, elsewhere, surprise)


def _solve(graph: Arrays, out_degree: Array, given: Array, value: Array) -> Array:
    """Bring `value` near to `given` plus what it finds over these edges, and give the latter."""
    per_edge = DAMPING / np.maximum(out_degree, 1)
    share = value * per_edge
    first = change = relax(graph["start"], graph["sources"], per_edge, given, value, share)
    for _ in range(_MOST_SWEEPS):
        if change <= _LOCAL_REDUCTION * first:
            break
        change = relax(graph["start"], graph["sources"], per_edge, given, value, share)
    return sum_sources(graph["start"], graph["sources"], share)

"""PageRank in plain steps: the power iteration, from equal ranks.

A master holds a vertex's rank, and tells its mirrors the share of it that each edge carries. The
figure `dangling` is the rank of the vertices with no way out, which the next step spreads evenly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clugp_spark.flow.blocks import Arrays, Block, scalars
from clugp_spark.kernels.numbering import count_labels, starts_of
from clugp_spark.kernels.types import Array, Int32s
from clugp_spark.kernels.workloads.gathering import sum_sources
from clugp_spark.workloads.messages import TO_MASTER, TO_MIRROR, Links
from clugp_spark.workloads.program import ROLES, Partition

DAMPING = 0.85


def sources_by_target(src: Int32s, dst: Int32s, vertices: int) -> Arrays:
    """Sorted, so that sums round alike whatever order the rows came in."""
    pairs = dst.astype(np.int64) << 32
    pairs |= src
    pairs.sort()
    return {"start": starts_of(count_labels(dst, vertices)), "sources": pairs.astype(np.int32)}


@dataclass(frozen=True)
class PlainPageRank:
    """See `Program`."""

    vertices: int

    def prepare(self, src: Int32s, dst: Int32s, vertices: int) -> Arrays:
        return sources_by_target(src, dst, vertices)

    def start(self, number: int, keys: Arrays, degrees: Arrays, mirrors: Links) -> Iterator[Block]:
        rank = {role: np.ones(len(keys[role])) / self.vertices for role in ROLES}
        yield Block("state", number, rank)
        yield from mirrors.send(TO_MIRROR, _share(rank["shared"], degrees["shared"]))
        for role in ROLES:
            yield _figures(number, rank[role], rank[role], degrees[role])

    def gather(
        self, totals: Arrays, partition: Partition, state: Arrays, updates: list[Block]
    ) -> Iterator[Block]:
        number, graph, degrees, masters = partition
        own = [_share(state[role], degrees[role]) for role in ROLES]
        share = np.concatenate([*own, np.zeros(len(masters.vertex))])
        masters.receive(updates, share)
        found = sum_sources(graph["start"], graph["sources"], share)
        yield from masters.send(TO_MASTER, found)

        inner, shared, _ = np.split(found, np.cumsum([len(state[role]) for role in ROLES]))
        rank = self._rank(totals, inner)
        yield _figures(number, state["inner"], rank, degrees["inner"])
        held = {"inner": rank, "shared": state["shared"], "found": shared}
        yield Block("held", number, {**held, "out_degree": degrees["shared"]})

    def apply(
        self, totals: Arrays, number: int, held: Arrays, mirrors: Links, found: list[Block]
    ) -> Iterator[Block]:
        rank = self._rank(totals, mirrors.combined(np.add, held["found"], found))
        yield from mirrors.send(TO_MIRROR, _share(rank, held["out_degree"]))
        yield _figures(number, held["shared"], rank, held["out_degree"])
        yield Block("state", number, {"inner": held["inner"], "shared": rank})

    def change(self, totals: Arrays) -> float:
        return float(totals["change"][0])

    def answer(self, totals: Arrays, value: Array) -> Array:
        return value

    def _rank(self, totals: Arrays, found: Array) -> Array:
        spread = 1 - DAMPING + DAMPING * float(totals["dangling"][0])
        return DAMPING * found + spread / self.vertices


def _share(rank: Array, out_degree: Array) -> Array:
    per_edge: Array = rank / np.maximum(out_degree, 1)
    return per_edge


def _figures(number: int, old: Array, new: Array, out_degree: Array) -> Block:
    figures = scalars(change=np.abs(new - old).sum(), dangling=new[out_degree == 0].sum())
    return Block("figures", number, figures)

"""Connected components: each vertex takes the least key that it hears of.

A label crosses a whole connected piece of a partition in one iteration. Only labels that changed
are sent, so a partition remembers those of its mirrors.
"""

from collections.abc import Iterator

import numpy as np

from clugp_spark.flow.blocks import Arrays, Block, scalars
from clugp_spark.kernels.types import Array, Int32s
from clugp_spark.kernels.workloads.gathering import connected_pieces, least_in_piece
from clugp_spark.workloads.messages import TO_MASTER, TO_MIRROR, Links
from clugp_spark.workloads.program import ROLES, Partition


class Components:
    """See `Program`."""

    def prepare(self, src: Int32s, dst: Int32s, vertices: int) -> Arrays:
        return {"piece_of": connected_pieces(src, dst, vertices)}

    def start(self, number: int, keys: Arrays, degrees: Arrays, mirrors: Links) -> Iterator[Block]:
        yield Block("state", number, keys)
        yield from mirrors.send(TO_MIRROR, keys["shared"])

    def gather(
        self, totals: Arrays, partition: Partition, state: Arrays, updates: list[Block]
    ) -> Iterator[Block]:
        number, graph, _, masters = partition
        mirrored = state.get("mirrored", np.zeros(len(masters.vertex), np.int64))
        label = np.concatenate([state["inner"], state["shared"], mirrored])
        masters.receive(updates, label)
        least = least_in_piece(graph["piece_of"], label)
        yield from masters.send(TO_MASTER, least, least != label)

        inner, shared, _ = np.split(least, np.cumsum([len(state[role]) for role in ROLES]))
        yield _changed(number, inner != state["inner"])
        held = {"inner": inner, "shared": state["shared"], "found": shared}
        yield Block("held", number, {**held, "mirrored": label[len(inner) + len(shared) :]})

    def apply(
        self, totals: Arrays, number: int, held: Arrays, mirrors: Links, found: list[Block]
    ) -> Iterator[Block]:
        label = mirrors.combined(np.minimum, held["found"], found)
        changed = label != held["shared"]
        yield from mirrors.send(TO_MIRROR, label, changed)
        yield _changed(number, changed)
        state = {"inner": held["inner"], "shared": label, "mirrored": held["mirrored"]}
        yield Block("state", number, state)

    def change(self, totals: Arrays) -> float:
        return float(totals["change"][0])

    def answer(self, totals: Arrays, value: Array) -> Array:
        return value


def _changed(number: int, changed: Array) -> Block:
    return Block("figures", number, scalars(change=changed.sum()))

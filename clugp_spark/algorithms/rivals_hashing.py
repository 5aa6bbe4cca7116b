"""The rivals that hash: each chunk is placed where it lies, and no cap is kept."""

from collections.abc import Callable, Iterator
from functools import partial

from clugp_spark.flow.blocks import AnyFlow, Block
from clugp_spark.kernels.rivals.hashed import hash_edges, hash_lower_degree, hash_to_grid
from clugp_spark.kernels.types import Int32s
from clugp_spark.stages.degrees import with_degrees
from clugp_spark.stages.plan import Placement, Plan, placed_block

_ENDS = ("src", "dst")


def place_hash(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    return Placement(edges.map(partial(_apply, hash_edges, _ENDS, plan)))


def place_grid(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    return Placement(edges.map(partial(_apply, hash_to_grid, _ENDS, plan)))


def place_dbh(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    step = partial(_apply, hash_lower_degree, (*_ENDS, "src_degree", "dst_degree"), plan)
    return Placement(with_degrees(edges, plan).map(step))


def _apply(
    rule: Callable[..., Int32s], inputs: tuple[str, ...], plan: Plan, chunk: Block
) -> Iterator[Block]:
    partition = rule(*(chunk.arrays[name] for name in inputs), plan.k, plan.seed)
    yield placed_block(chunk.to, chunk.arrays, partition)

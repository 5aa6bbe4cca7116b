"""Runs the algorithm that a plan names."""

from importlib import import_module

from clugp_spark.errors import InputError
from clugp_spark.flow.blocks import AnyFlow
from clugp_spark.options.algorithms import ALGORITHMS
from clugp_spark.stages.plan import Placement, Plan

#: Kernels number a shard's pins, of which there are up to two an edge, with 32 bits.
MAX_SHARD_EDGES = 500_000_000


def place(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    if plan.edges == 0:
        return Placement(edges)
    if plan.edges > MAX_SHARD_EDGES * plan.shards:
        raise InputError(
            f"{plan.edges:,} edges are too many for {plan.shards:,} shards, which hold up to "
            f"{MAX_SHARD_EDGES:,} each: raise --shards, or leave it out"
        )
    module, function = ALGORITHMS[plan.options.algorithm].place.split(":")
    placement: Placement[AnyFlow] = getattr(import_module(f"{__package__}.{module}"), function)(
        edges, plan
    )
    return placement

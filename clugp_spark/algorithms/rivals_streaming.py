"""The rivals that read a stream and keep the cap. Each shard runs on its own."""

from collections.abc import Callable, Iterator
from functools import partial

from clugp_spark.algorithms.stretches import (
    Sharding,
    cut_into_stretches,
    deal_at_random,
    read_shuffled,
    read_stretch,
)
from clugp_spark.flow.blocks import AnyFlow, Block
from clugp_spark.kernels.paper.stream import Stream
from clugp_spark.kernels.rivals.heuristics import greedy, hdrf
from clugp_spark.kernels.rivals.mint import mint
from clugp_spark.kernels.types import Int32s, Int64s
from clugp_spark.stages.plan import Placement, Plan, placed_block

_Heuristic = Callable[[Stream, Int64s], Int32s]


def place_hdrf(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    return _place_shuffled(hdrf, edges, plan)


def place_greedy(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    return _place_shuffled(greedy, edges, plan)


def place_mint(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    stretches, sharding = cut_into_stretches(edges, plan)
    return Placement(stretches.gather(plan.shards, partial(_run_mint, sharding)))


def _place_shuffled(heuristic: _Heuristic, edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    dealt, sharding = deal_at_random(edges, plan)
    return Placement(dealt.gather(plan.shards, partial(_run_heuristic, heuristic, sharding)))


def _run_heuristic(
    heuristic: _Heuristic, sharding: Sharding, shard: int, blocks: Iterator[Block]
) -> Iterator[Block]:
    edges, stream = read_shuffled(blocks, sharding.plan)
    yield placed_block(shard, edges, heuristic(stream, sharding.quota(shard)))


def _run_mint(sharding: Sharding, shard: int, blocks: Iterator[Block]) -> Iterator[Block]:
    batch_size = sharding.plan.options.batch_size
    assert batch_size is not None
    edges, stream = read_stretch(blocks, sharding.plan)
    partition = mint(stream, sharding.quota(shard), batch_size, sharding.seed(shard))
    yield placed_block(shard, edges, partition)

"""CLUGP as published: each shard runs all three steps on its own stretch of the stream."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from clugp_spark.algorithms.stretches import Sharding, cut_into_stretches, read_stretch
from clugp_spark.flow.blocks import AnyFlow, Block, by_kind, concatenate, scalars
from clugp_spark.kernels.paper.batches import ClusterGraph, cluster_batches
from clugp_spark.kernels.paper.clustering import cluster_stream
from clugp_spark.kernels.paper.game import place_greedily, play_game, prices_of, random_start
from clugp_spark.kernels.paper.stream import Stream
from clugp_spark.kernels.paper.transformation import transform
from clugp_spark.stages.plan import Placement, Plan, placed_block


def place(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    stretches, sharding = cut_into_stretches(edges, plan)
    clustered = stretches.gather(plan.shards, partial(_cluster, sharding))
    clustered = clustered.stage("cluster", "edges", "stream", "batch", "choices", "tally")
    inputs, tallies = clustered.only("edges", "stream", "choices"), clustered.only("tally")
    if plan.options.placement == "game":
        played = clustered.only("batch").play(partial(_play, sharding))
        played = played.stage("game", "choices", "tally")
        inputs, tallies = inputs.union(played.only("choices")), tallies.union(played.only("tally"))
    return Placement(inputs.gather(plan.shards, partial(_transform, sharding)), _details(tallies))


def _cluster(sharding: Sharding, shard: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Batch b of a shard goes to the address b * shards + shard."""
    plan, options = sharding.plan, sharding.plan.options
    edges, stream = read_stretch(blocks, plan)
    max_volume = options.max_cluster_volume or -(-len(stream.src) // plan.k)
    clusters = cluster_stream(stream, max_volume, bool(options.splitting))
    yield Block("edges", shard, edges)
    yield Block("stream", shard, {"src": stream.src, "dst": stream.dst, **clusters._asdict()})
    yield _tally(clusters=len(clusters.volume), divided=int(np.count_nonzero(clusters.divided)))
    if options.placement == "greedy":
        yield Block("choices", shard, {"partition": place_greedily(clusters.volume, plan.k)})
        return
    assert options.batch_size is not None
    for batch, graph in enumerate(cluster_batches(stream, clusters, options.batch_size)):
        yield Block("batch", batch * plan.shards + shard, graph._asdict())


def _play(sharding: Sharding, address: int, blocks: Iterator[Block]) -> Iterator[Block]:
    plan = sharding.plan
    assert plan.options.relative_weight is not None
    graph = ClusterGraph(**concatenate(blocks))
    start = random_start(len(graph.size), plan.k, sharding.seed(address))
    outcome = play_game(
        graph, start, plan.k, prices_of(graph, plan.k, plan.options.relative_weight)
    )
    yield Block("choices", address % plan.shards, {"partition": outcome.partition_of})
    yield _tally(rounds=outcome.rounds, unsettled=int(not outcome.equilibrium))


def _transform(sharding: Sharding, shard: int, blocks: Iterator[Block]) -> Iterator[Block]:
    inbox = by_kind(blocks)
    kept = inbox["stream"][0].arrays
    home_of = concatenate(inbox["choices"])["partition"].take(kept["cluster_of"])
    stream = Stream(kept["src"], kept["dst"], len(home_of))
    partition = transform(stream, home_of, kept["degree"], kept["divided"], sharding.quota(shard))
    yield placed_block(shard, inbox["edges"][0].arrays, partition)


def _tally(**counts: int) -> Block:
    return Block("tally", 0, scalars(**counts))


def _details(tallies: AnyFlow) -> dict[str, int | bool]:
    counts = defaultdict(lambda: np.zeros(0, np.int64), concatenate(tallies.collect()))
    return {
        "clusters": int(counts["clusters"].sum()),
        "divided_vertices": int(counts["divided"].sum()),
        "games": len(counts["rounds"]),
        "game_rounds": int(counts["rounds"].max(initial=0)),
        "equilibrium": not counts["unsettled"].any(),
    }

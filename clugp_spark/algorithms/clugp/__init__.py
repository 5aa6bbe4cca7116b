"""The default algorithm: cluster in shards, play over all clusters, transform in shards.

A table has no useful order, so shards with locality must be found first. Clustering and game do
that too, with one partition for each shard. docs/algorithm.md has the whole story.
"""

from dataclasses import dataclass
from functools import partial
from typing import Generic

from clugp_spark.algorithms.clugp import games, sharding, shards, survey
from clugp_spark.algorithms.clugp.goal import Goal, final_goal, sharding_goal
from clugp_spark.flow.blocks import AnyFlow, concatenate
from clugp_spark.kernels.clugp.transformation import POORLY_CLUSTERED
from clugp_spark.stages.degrees import with_degrees
from clugp_spark.stages.plan import Placement, Plan

#: With this few shards, anchors give locality enough, and a restream is not worth its time.
_FEW_SHARDS = 4
#: The first clustering of hashed shards leaves about one pin for this many edges.
_EDGES_FOR_PIN = 3
#: Restream up to twice while the game would see less than this share of the vertices.
_FAIR_SAMPLE, _MOST_RESTREAMS = 0.5, 2
_POLISH_ROUNDS = 3


@dataclass(frozen=True)
class _Clustered(Generic[AnyFlow]):
    #: Staged: for each shard, its edges with all their merges, and its coarsest clusters.
    shards: AnyFlow
    clusters: AnyFlow
    vertex_count: float
    cluster_count: int
    #: The share of the vertices that one task can play on.
    sample: float


def place(edges: AnyFlow, plan: Plan) -> Placement[AnyFlow]:
    goal = final_goal(plan)
    clustered = _cluster(edges.redirect(0), goal) if goal.shards == 1 else _find_shards(edges, plan)
    played = _play(clustered, goal)
    details = {
        "clusters": clustered.cluster_count,
        "share_of_vertices_in_game": round(clustered.sample, 4),
    }
    return Placement(_transform(clustered, played, goal), details)


def _find_shards(edges: AnyFlow, plan: Plan) -> _Clustered[AnyFlow]:
    goal, few = final_goal(plan), plan.shards <= _FEW_SHARDS
    sharded = with_degrees(edges, plan).map(partial(sharding.by_owner, goal))
    if few or goal.edges > _EDGES_FOR_PIN * goal.pins:
        sharded = sharded.gather(goal.shards, partial(sharding.by_anchor, goal))
    clustered = _cluster(sharded, goal)
    for restreams in range(_MOST_RESTREAMS):
        if (few or restreams > 0) and clustered.sample >= _FAIR_SAMPLE:
            break
        clustered = _cluster(_restream(clustered, sharding_goal(plan)), goal)
    return clustered


def _restream(clustered: _Clustered[AnyFlow], goal: Goal) -> AnyFlow:
    """The edges, sent to the shards that their clusters choose.

    A sampled game places some clusters blindly, so the shards then play on with all their vertices.
    """
    played = _play(clustered, goal)
    if clustered.sample < 1:
        choices = _surveyed(clustered, played.only("choice"), goal)
    else:
        choices = played.only("choice", "quota")
    step = partial(sharding.by_choice, clustered.sample < 1)
    return clustered.shards.union(choices).gather(goal.shards, step)


def _cluster(sharded: AnyFlow, goal: Goal) -> _Clustered[AnyFlow]:
    made = sharded.gather(goal.shards, partial(shards.cluster_shard, goal))
    made = made.stage("cluster", "shard", "clusters", "sizes")
    sizes = {
        name: row.sum().item() for name, row in concatenate(made.only("sizes").collect()).items()
    }
    room = max(goal.pins - sizes["clusters"], goal.pins // 2)  # clusters cannot be sampled
    sample = min(1.0, room / max(1, sizes["pins"]))
    return _Clustered(
        made.only("shard"), made.only("clusters"), sizes["vertices"], sizes["clusters"], sample
    )


def _play(clustered: _Clustered[AnyFlow], goal: Goal) -> AnyFlow:
    """Each shard's `choice` of partitions for its clusters, and the game's `figures`."""
    players = clustered.clusters
    if clustered.sample < 1:
        players = players.gather(goal.shards, partial(games.sample_vertices, clustered.sample))
    played = players.redirect(0).play(partial(games.play_all, goal))
    return played.stage("game", "choice", "quota", "figures")


def _transform(clustered: _Clustered[AnyFlow], played: AnyFlow, goal: Goal) -> AnyFlow:
    choices, rounds = played.only("choice"), 0
    if goal.shards > 1:
        if clustered.sample < 1:
            batches = clustered.clusters.union(_surveyed(clustered, choices, goal))
            choices = batches.play(partial(games.play_batch, goal)).stage("game", "choice")
        choices = _surveyed(clustered, choices, goal)
        mirrors = concatenate(played.only("figures").collect())["mirrors"].item()
        rounds = _POLISH_ROUNDS if mirrors > POORLY_CLUSTERED * clustered.vertex_count else 0
    for _ in range(rounds):
        moved = clustered.shards.union(choices).gather(
            goal.shards, partial(shards.polish_shard, goal)
        )
        moved = moved.stage("transform", "pairs", "claims", "loads")
        choices = moved.only("pairs").union(_answered(moved.only("claims", "loads"), goal))
    return clustered.shards.union(choices).gather(
        goal.shards, partial(shards.transform_shard, goal)
    )


def _surveyed(clustered: _Clustered[AnyFlow], choices: AnyFlow, goal: Goal) -> AnyFlow:
    """The choices, and for each shard its `quota` and what lies `outside` it."""
    asked = clustered.clusters.union(choices).gather(goal.shards, partial(survey.ask, goal))
    return choices.union(_answered(asked, goal))


def _answered(asked: AnyFlow, goal: Goal) -> AnyFlow:
    return asked.gather(goal.shards, partial(survey.answer, goal))

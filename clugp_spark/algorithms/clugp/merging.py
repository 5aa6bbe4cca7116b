"""Clustering across shards, in synchronous rounds, until the clusters fit the top game.

Sampling the vertices keeps the pins in proportion to the clusters, so each round is smaller than
the last, and takes fewer tasks.
"""

from functools import partial

from clugp_spark.algorithms.clugp import merge_round
from clugp_spark.algorithms.clugp.goal import PINS_FOR_CLUSTER, Goal
from clugp_spark.algorithms.clugp.levels import Level, Placing, add_sizes
from clugp_spark.algorithms.clugp.merge_round import Round
from clugp_spark.flow.blocks import AnyFlow
from clugp_spark.flow.exchange import plan_exchange
from clugp_spark.kernels.clugp.clustering import Growth

#: A round that leaves more than this share of the clusters is the last: if they fill at most a
#: quarter of the top game, and in any case.
_SLOW, _STALLED = 0.9, 0.99
_MOST_ROUNDS = 40
#: In the top game, a cluster takes about as much memory as this many pins.
_PINS_LIKE_CLUSTER = 4
#: Clusters grow in step: none wishes to become more than this many times the mean.
_MOST_OVER_MEAN = 16
#: Where the top game has fewer pins than this for each partition, clusters must grow further.
_GAME_PINS_FOR_PARTITION = 128


def merge_across_shards(level: Level[AnyFlow], goal: Goal) -> list[Level[AnyFlow]]:
    """The shards' level, and the coarser ones that it takes to reach the size of the top game."""
    levels = [level]
    while _is_too_large(levels, goal):
        levels.append(_merge(levels[-1], _plan_round(levels[-1], goal)))
    return levels


def _merge(level: Level[AnyFlow], step: Round) -> Level[AnyFlow]:
    """The shards' own clusters have made no wishes, so the first round only lets them make some."""
    below, above, inbox = step.below.tasks, step.above.tasks, level.clusters
    if step.below.depth:
        among = step.below.exchange
        wished = inbox.union(among.delivered(level.blocks.only("wishes")))
        inbox = inbox.union(among.delivered(wished.gather(below, partial(merge_round.grant, step))))
    sent = step.up.delivered(inbox.gather(below, partial(merge_round.send_pins, step)))
    tied = step.up.delivered(sent.gather(above, partial(merge_round.tie, step)))
    made = tied.gather(above, partial(merge_round.assemble, step))
    made = made.stage("cluster: merging clusters across shards", "clusters", "wishes", "sizes")
    return Level(made, step.above, add_sizes(made.only("sizes").collect()))


def _is_too_large(levels: list[Level[AnyFlow]], goal: Goal) -> bool:
    sizes = levels[-1].sizes
    pins = min(sizes.cost.sum(), PINS_FOR_CLUSTER * sizes.clusters)
    if max(pins + sizes.clusters, _PINS_LIKE_CLUSTER * sizes.clusters) <= goal.game_pins:
        return False
    if len(levels) <= 2:
        return True
    share = _SLOW if 4 * sizes.clusters <= goal.game_pins else _STALLED
    return len(levels) <= _MOST_ROUNDS and sizes.clusters < share * levels[-2].sizes.clusters


def _plan_round(level: Level[AnyFlow], goal: Goal) -> Round:
    sizes, below = level.sizes, level.placing
    threshold = sizes.threshold_for(max(goal.quick_pins, PINS_FOR_CLUSTER * sizes.clusters))
    pins = int(min(sizes.pins, sizes.sampled_cost(threshold))) + sizes.clusters
    above = Placing(below.depth + 1, -(-pins // goal.round_pins))
    usual, further = goal.growth(), max(1, _GAME_PINS_FOR_PARTITION * goal.k // goal.game_pins)
    size = min(usual.size * further, _MOST_OVER_MEAN * -(-goal.load // sizes.clusters))
    up = plan_exchange(max(below.tasks, above.tasks), above.tasks, pins)
    return Round(goal, below, above, threshold, Growth(size, usual.second * further), up)

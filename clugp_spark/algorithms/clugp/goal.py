"""What a run aims at, and the sizes that follow from its memory."""

from typing import NamedTuple

from clugp_spark.kernels.clugp.clustering import Growth
from clugp_spark.kernels.clugp.limits import UNLIMITED, Limits, whole_limits
from clugp_spark.options.partitioning import fair_share
from clugp_spark.stages.plan import Plan

#: What the top game takes for each pin, vertex or cluster, at its peak. That includes the two
#: copies in which Spark hands them over.
_GAME_BYTES_FOR_PIN = 50
#: The top game is one task. It stays small beside the whole job, and under Arrow's 2 GiB a batch.
_QUICK_GAME_PINS, _EDGES_FOR_GAME_PIN, _MOST_GAME_PINS = 4_000_000, 32, 40_000_000
#: What a task of a merging round takes for each pin, with its ties and with uneven tasks.
_ROUND_BYTES_FOR_PIN = 320
#: More tasks than memory asks for keep a cluster busy.
_MOST_ROUND_PINS = 1_000_000
#: A cluster grows to this fraction of the cap; less in a shard, and in an update.
_CLUSTERS_IN_CAP, _SMALL_CLUSTERS_IN_CAP = 8, 16
_LEAST_CAUTION, _MOST_CAUTION = 0.9, 2.0
#: A sample with this many pins and vertices for each cluster is enough to place it.
PINS_FOR_CLUSTER = 32


class Goal(NamedTuple):
    k: int
    edges: int
    shards: int
    seed: int
    data_bytes: int
    #: `source` or `target` if a vertex's edges are kept together.
    owning_end: str | None
    is_update: bool
    #: Of the load under the exact cap, and of the second load, or 0 if there is none.
    imbalance: float
    second_imbalance: float
    #: Known once the shards are clustered. An estimate, unless edges are kept together.
    vertices: int = 0
    new_edges: int = 0
    #: Known before the top game: whether it holds the shards' own clusters, unsampled.
    played_whole: bool = False
    #: Known after the top game: how many old edges may end up away from home.
    allowance: int = UNLIMITED

    @property
    def load(self) -> int:
        """What the cap is on: masters if edges are kept together, else edges."""
        return self.vertices if self.owning_end else self.edges

    @property
    def cap(self) -> int:
        return min(self.load, fair_share(self.imbalance, self.load, self.k))

    @property
    def floor(self) -> int:
        return max(self.load // (2 * self.k), min(1, self.load // self.k))

    @property
    def counts_replicas(self) -> bool:
        """Whether the second load is replicas."""
        return bool(self.second_imbalance) and not self.owning_end

    @property
    def expands(self) -> bool:
        """Whether one shard has all pairs, and is free to try neighbourhood expansion on them."""
        return self.shards == 1 and not self.owning_end and not self.is_update

    def limits(self) -> Limits:
        return whole_limits(self.k, self.cap, self.floor, self.second_imbalance)

    def growth(self, in_shard: bool = False) -> Growth:
        parts = _SMALL_CLUSTERS_IN_CAP if in_shard or self.is_update else _CLUSTERS_IN_CAP
        second = self.edges if self.owning_end else self.vertices
        size = min(self.cap, self.load // self.shards) if in_shard else self.cap
        return Growth(max(1, size // parts), max(1, second // (self.k * parts)))

    @property
    def caution(self) -> float:
        """How much better than a possible merge in another shard a merge in this one must be.

        The more shards, the likelier that a better neighbour is elsewhere.
        """
        return float(min(max(self.shards**0.5 / 10, _LEAST_CAUTION), _MOST_CAUTION))

    @property
    def game_pins(self) -> int:
        """The most pins, vertices and clusters in the top game."""
        return min(self.data_bytes // _GAME_BYTES_FOR_PIN, _MOST_GAME_PINS)

    @property
    def quick_pins(self) -> int:
        """The size that the top game is brought down to, as far as that costs no replicas."""
        return min(self.game_pins, max(_QUICK_GAME_PINS, self.edges // _EDGES_FOR_GAME_PIN))

    @property
    def round_pins(self) -> int:
        """The pins for each task of a merging round."""
        return min(self.data_bytes // _ROUND_BYTES_FOR_PIN, _MOST_ROUND_PINS)


def goal_of(plan: Plan) -> Goal:
    options = plan.options
    first, second = options.imbalance, options.vertex_imbalance
    if options.keep_together:
        first, second = second, first
    assert first is not None
    sizes = plan.k, plan.edges, plan.shards, plan.seed, plan.data_bytes
    return Goal(*sizes, options.keep_together, bool(options.previous), first, second or 0.0)

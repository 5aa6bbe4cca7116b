"""A 64-bit key for each vertex, with no two alike, and the way back from keys to ids."""

from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, IntegralType

from clugp_spark.errors import ClugpError
from clugp_spark.stages.sides import SIDE

# A billion ids collide under one salt in 37.
_MOST_SALTS = 64


@dataclass(frozen=True)
class Keys:
    """An integer id is its own key. Other vertices are hashed, with a salt that keeps all apart."""

    #: Each vertex once: its `id`, and in a bipartite graph its `side`.
    names: DataFrame
    #: None if the ids are the keys.
    salt: int | None

    def of_end(self, vertex: Column, end: str) -> Column:
        """The keys of an edge table's `src` or `dst`, under that name."""
        return self._key(vertex, F.lit(end)).alias(end)

    def of_vertex(self) -> Column:
        """The `key` of a row of the vertex table."""
        return self._key(F.col("id"), F.col(SIDE)).alias("key")

    def with_ids(self, answer: DataFrame) -> DataFrame:
        """The columns of `names`, and `value`, from `key` and `value`."""
        if self.salt is None:
            return answer.select(F.col("key").cast(self._id_type).alias("id"), "value")
        keyed = self.names.select("*", self.of_vertex())
        return _join(answer, keyed, "key").select(*self.names.columns, "value")

    def with_least_ids(self, answer: DataFrame) -> DataFrame:
        """As `with_ids`, where a value is the least key of a group, and becomes its least id.

        In a bipartite graph that is the least source, or two groups could come to share a name.
        """
        named = self.with_ids(answer)
        if self.salt is None:
            return named.withColumn("value", F.col("value").cast(self._id_type))
        least = F.min("id")
        if self._bipartite:  # only a run that was cut short has groups without a source
            least = F.coalesce(F.min(F.when(F.col(SIDE) == "src", F.col("id"))), least)
        labels = named.groupBy("value").agg(least.alias("least"))
        return _join(named, labels, "value").select(
            *self.names.columns, F.col("least").alias("value")
        )

    @property
    def _id_type(self) -> DataType:
        return self.names.schema["id"].dataType

    @property
    def _bipartite(self) -> bool:
        return SIDE in self.names.columns

    def _key(self, vertex: Column, side: Column) -> Column:
        if self.salt is None:
            return vertex.cast("long")
        vertex = vertex.cast(self._id_type)
        return salted_hash(F.struct(side, vertex) if self._bipartite else vertex, self.salt)


def choose_keys(vertices: DataFrame) -> Keys:
    names = vertices.select(*(name for name in ("id", SIDE) if name in vertices.columns))
    if names.columns == ["id"] and isinstance(names.schema["id"].dataType, IntegralType):
        return Keys(names, None)
    for salt in range(_MOST_SALTS):
        keys = Keys(names, salt)
        if names.groupBy(keys.of_vertex()).count().where(F.col("count") > 1).count() == 0:
            return keys
    raise ClugpError(
        "no 64-bit hash keeps these vertex ids apart: check the result with `clugp evaluate`, "
        "or give the vertices integer ids"
    )


def salted_hash(vertex: Column, salt: int) -> Column:
    return F.xxhash64(F.lit(salt), vertex)


def _join(left: DataFrame, right: DataFrame, on: str) -> DataFrame:
    """The hint rules out a broadcast, which would take a table of vertices through the driver."""
    return left.join(right.hint("merge"), on)

"""The partition column of an edge table that any tool wrote: found, checked and made an int."""

import json
import re
from dataclasses import replace
from typing import NamedTuple

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from clugp_spark.errors import InputError
from clugp_spark.formatting import counted
from clugp_spark.inputs.columns import listed, position_of
from clugp_spark.options.partitioning import MAX_PARTITIONS
from clugp_spark.progress import log
from clugp_spark.stages.edge_table import PARTITION, PROBLEM, EdgeTable, column

_USUAL_NAME = re.compile(r"(part|partition|block)[ _-]?(id)?|pid", re.IGNORECASE)
#: Also as pandas writes whole numbers in a column that once had a gap.
_WHOLE_NUMBER = r"\A\s*\+?0*(\d{1,9})(\.0*)?\s*\z"
_SKIP = "or pass --on-bad-rows skip to leave such rows out"


class Labelled(NamedTuple):
    #: Good rows only, with the columns `src`, `dst` and `PARTITION`, which is from 0 to k - 1.
    table: EdgeTable
    k: int
    skipped_rows: int


def read_labels(table: EdgeTable, asked: str | None, k: int | None, skip_bad: bool) -> Labelled:
    """Scan the table once. Without `k`, the highest partition is taken for the last."""
    name = _choose_column(table, asked)
    label = _as_partition(column(name), table.frame.schema[name].dataType)
    sound = F.col(PROBLEM).isNull()
    unlabelled = sound & label.isNull()
    value = F.coalesce(F.substring(column(name).cast("string"), 1, 60), F.lit("null"))
    with table.reading():
        seen = table.frame.agg(
            F.count(PROBLEM).alias("bad"),
            F.min(PROBLEM).alias("problem"),
            F.count(F.when(unlabelled, 1)).alias("unlabelled"),
            F.min(F.when(unlabelled, value)).alias("value"),
            F.min(F.when(sound, label)).alias("lowest"),
            F.max(F.when(sound, label)).alias("highest"),
        ).collect()[0]
    if seen.bad and not skip_bad:
        example = json.loads(seen.problem)
        raise InputError(
            f"the table has {counted(seen.bad, 'bad row')}, such as this in {example.get('file')}: "
            f"{example.get('row')} ({example.get('reason')}). Mend the table, {_SKIP}"
        )
    if seen.unlabelled and not skip_bad:
        raise InputError(
            f"a partition must be a whole number from 0 to {MAX_PARTITIONS - 1:,}, but in "
            f"{counted(seen.unlabelled, 'row')} the column {name!r} has a value such as "
            f"{seen.value!r}. Name another column with --partition-column, {_SKIP}"
        )
    first, k = _numbering(name, seen.lowest or 0, seen.highest or 0, k)
    label = (label - first).alias(PARTITION)
    frame = table.frame.where(sound).select(column(table.src), column(table.dst), label)
    # The range is checked again, as the table may change between this scan and the next.
    frame = frame.toDF("src", "dst", PARTITION).where(F.col(PARTITION).between(0, k - 1))
    labelled = replace(table, frame=frame, src="src", dst="dst")
    return Labelled(labelled, k, seen.bad + seen.unlabelled)


def _choose_column(table: EdgeTable, asked: str | None) -> str:
    names = [name for name in table.frame.columns if name != PROBLEM]
    if (position := position_of(names, asked, "--partition-column")) is not None:
        if names[position] in (table.src, table.dst):
            raise InputError(
                f"--partition-column {asked!r} is taken for an end of the edge: "
                "name the ends with --src and --dst"
            )
        return names[position]
    usual = [name for name in names if _USUAL_NAME.fullmatch(name.strip())]
    usual = [PARTITION] if PARTITION in usual else usual
    if len(usual) != 1:
        raise InputError(
            f"{'several columns are' if usual else 'no column is'} named like a partition: give "
            f"its name or position with --partition-column. The columns are {listed(names)}"
        )
    return usual[0]


def _as_partition(value: Column, kind: T.DataType) -> Column:
    """Null for whatever cannot be a partition. No cast here can fail, even with ANSI on."""
    if not isinstance(kind, T.IntegralType):
        value = F.nullif(F.regexp_extract(value.cast("string"), _WHOLE_NUMBER, 1), F.lit(""))
    number = value.cast("long")
    return F.when(number.between(0, MAX_PARTITIONS - 1), number.cast("int"))


def _numbering(name: str, lowest: int, highest: int, k: int | None) -> tuple[int, int]:
    """The number of the first partition, and k."""
    if k is None:
        if lowest == 1:
            log.warning("no edge is in partition 0; if numbers start at 1, give -k %d", highest)
        return 0, highest + 1
    if highest < k:
        return 0, k
    if highest == k and lowest > 0:
        log.info("partitions are numbered from 1")
        return 1, k
    raise InputError(
        f"the column {name!r} has partitions from {lowest:,} to {highest:,}, which do not fit "
        f"-k {k}: raise it, or leave it out"
    )

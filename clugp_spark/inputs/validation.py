"""Makes an `EdgeTable` of rows from any source: filters, names, checks types, marks bad rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType, StringType, StructField

from clugp_spark.inputs.columns import Ends, choose_ends, distinct_names
from clugp_spark.inputs.read_errors import Scan, refusing
from clugp_spark.inputs.schema import id_type, storable
from clugp_spark.options.reading import ReadOptions
from clugp_spark.progress import log
from clugp_spark.stages.edge_table import PARTITION, PROBLEM, EdgeTable, column

_ENDS = ("src", "dst")
_WHOLE_ROW = {"ignoreNullFields": "false", "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"}


@dataclass(frozen=True)
class Rows:
    """The rows of a source, with `--where` applied."""

    #: The user's columns, and then `PROBLEM` if `marked`.
    frame: DataFrame
    format: str
    scan: Scan
    #: The file or table that a row comes from.
    origin: Column
    #: Whether the reader has marked bad rows of its own.
    marked: bool = False
    #: The ends' positions, where the reader has settled them.
    ends: Ends | None = None
    #: What else was recognised, as JSON values.
    details: Mapping[str, Any] = field(default_factory=dict)


def filtered(frame: DataFrame, where: str | None, unless: Column | None = None) -> DataFrame:
    """The rows that meet `where`, and those that `unless` says cannot be judged by it."""
    if where is None:
        return frame
    with refusing(f"--where {where!r} is not a condition on this input"):
        kept = frame.where(F.expr(where))
        _ = kept.select("*").schema  # Spark Connect analyses only a schema that it does not know
    return kept if unless is None else frame.where(F.when(unless, True).otherwise(F.expr(where)))


def file_name() -> Column:
    path = F.regexp_replace(F.input_file_name(), "^file:/+", "/")
    return F.url_decode(F.replace(path, F.lit("+"), F.lit("%2B")))


def problem(file: Column, row: Column, reason: Column) -> Column:
    """A value of the `PROBLEM` column."""
    return F.to_json(F.struct(file.alias("file"), row.alias("row"), reason.alias("reason")))


def edge_table(rows: Rows, options: ReadOptions, keep_partition: bool = False) -> EdgeTable:
    given = rows.frame.schema.fields[: -1 if rows.marked else None]
    names = [field.name for field in given]
    ends = rows.ends or choose_ends(names, options.src, options.dst)
    free = distinct_names(names, [PROBLEM] if keep_partition else [PROBLEM, PARTITION])
    fields = [
        StructField(name, storable(field.name, field.dataType))
        for name, field in zip(free, given, strict=True)
    ]
    src, dst = fields[ends[0]], fields[ends[1]]
    ids = id_type(src, dst)
    columns = [
        column(new.name) if new.dataType == old.dataType else _cast(new)
        for new, old in zip(fields, given, strict=True)
    ]
    frame = rows.frame.toDF(*free, *[PROBLEM] * rows.marked)
    frame = frame.select(*columns, _marks(rows, columns, src, dst).alias(PROBLEM))
    understood = {
        "format": rows.format,
        **rows.details,
        "columns": free,
        "src": src.name,
        "dst": dst.name,
        "id_type": ids.simpleString(),
        "renamed": {new: old for new, old in zip(free, names, strict=True) if new != old},
    }
    log.info("%s", _sentence(understood, rows.details))
    bipartite = bool(options.bipartite)
    return EdgeTable(frame, src.name, dst.name, ids, understood, rows.scan.explained, bipartite)


def _cast(field: StructField) -> Column:
    return column(field.name).cast(field.dataType).alias(field.name)


def _marks(rows: Rows, columns: list[Column], src: StructField, dst: StructField) -> Column:
    """A good row costs two null checks: the rest is evaluated for bad rows only."""
    reason = F.when(_is_missing(src), f"the source id ({src.name}) is null or empty").otherwise(
        f"the target id ({dst.name}) is null or empty"
    )
    found = problem(rows.origin, F.to_json(F.struct(*columns), _WHOLE_ROW), reason)
    marks = F.when(_is_missing(src) | _is_missing(dst), found)
    return F.coalesce(column(PROBLEM), marks) if rows.marked else marks


def _is_missing(end: StructField) -> Column:
    ids = column(end.name)
    if isinstance(end.dataType, StringType | BinaryType):
        return ids.isNull() | (F.octet_length(ids) == 0)
    return ids.isNull()


def _sentence(understood: Mapping[str, Any], details: Mapping[str, Any]) -> str:
    facts = ", ".join(
        f"{name.replace('_', ' ')} {'yes' if value is True else value or 'none'}"
        for name, value in details.items()
    )
    others = [name for name in understood["columns"] if name not in map(understood.get, _ENDS)]
    parts = [
        f"input: {understood['format']}" + (f" ({facts})" if facts else ""),
        f"source {understood['src']!r}, target {understood['dst']!r}, "
        f"id type {understood['id_type']}",
        *([f"other columns {', '.join(map(repr, others))}"] if others else []),
        *(f"column {old!r} is renamed {new!r}" for new, old in understood["renamed"].items()),
    ]
    return "; ".join(parts)

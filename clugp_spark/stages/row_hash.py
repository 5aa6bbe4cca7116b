"""A hash of a whole row, which tells repeated edges apart. No setting of the session changes it."""

from collections.abc import Sequence

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from clugp_spark.stages.edge_table import column

_SPATIAL = ("GeometryType", "GeographyType")  # by name, as older Sparks lack them


def row_hash(fields: Sequence[T.StructField]) -> Column:
    return F.xxhash64(*(part for f in fields for part in _parts(column(f.name), f.dataType)))


def is_sortable(kind: T.DataType) -> bool:
    if isinstance(kind, T.ArrayType):
        return is_sortable(kind.elementType)
    if isinstance(kind, T.StructType):
        return all(is_sortable(field.dataType) for field in kind.fields)
    return type(kind).__name__ not in ("MapType", "VariantType", *_SPATIAL)


def _parts(value: Column, kind: T.DataType) -> list[Column]:
    """Spark's hash passes over nulls, so that (null, 1) and (1, null) would be alike."""
    return [value.isNull(), *_contents(value, kind)]


def _contents(value: Column, kind: T.DataType) -> list[Column]:
    """Values that Spark can hash. Text is avoided: that of a timestamp depends on the time zone."""
    if isinstance(kind, T.StructType):
        return [part for f in kind.fields for part in _parts(value.getField(f.name), f.dataType)]
    if isinstance(kind, T.ArrayType):
        return [F.transform(value, lambda item: F.xxhash64(*_parts(item, kind.elementType)))]
    if isinstance(kind, T.MapType):
        entry = T.StructType().add("key", kind.keyType).add("value", kind.valueType)
        (hashes,) = _contents(F.map_entries(value), T.ArrayType(entry))
        return [F.sort_array(hashes)]
    if type(kind).__name__ == "VariantType":
        return [F.to_json(value, {"timeZone": "UTC"})]
    if type(kind).__name__ in _SPATIAL:
        return [F.call_function(name, value) for name in ("st_asbinary", "st_srid")]
    if getattr(kind, "collation", "UTF8_BINARY") != "UTF8_BINARY":  # it may hash "a" as "A"
        return [value.cast("binary")]
    return [value]

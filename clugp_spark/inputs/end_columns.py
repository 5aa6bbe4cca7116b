"""The ends of typed rows as Spark columns: inside a struct, in a list, or numbers in disguise."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from clugp_spark.errors import InputError
from clugp_spark.inputs.id_spellings import DIGITS, EXPONENT, NOT_A_NUMBER, POINT_ZERO
from clugp_spark.options.reading import ReadOptions
from clugp_spark.stages.edge_table import column

#: Text that is a number, or a list of numbers, and yet not equal to any integer.
DISGUISED = f"{POINT_ZERO}|^(?:{NOT_A_NUMBER})$" + r"|^\[[-\d, ]*\]$|^\d+(?:, ?\d+)+$"

_EXACT_BITS: dict[type, int] = {T.FloatType: 24, T.DoubleType: 53}


def field_path(schema: T.StructType, name: str) -> list[str] | None:
    """The steps to a field such as `start.id`. A column of that very name comes first."""
    for field in sorted(schema, key=lambda field: -len(field.name)):
        if name.casefold() == field.name.casefold():
            return [field.name]
        is_inside = name.casefold().startswith(f"{field.name.casefold()}.")
        kind = getattr(field.dataType, "elementType", field.dataType)
        if is_inside and isinstance(kind, T.StructType):
            rest = field_path(kind, name[len(field.name) + 1 :])
            if rest:
                return [field.name, *rest]
    return None


def nested_ends(schema: T.StructType, options: ReadOptions) -> dict[str, Column]:
    """By name, the fields inside structs that `--src` and `--dst` ask for."""
    found: dict[str, Column] = {}
    for name in filter(None, (options.src, options.dst)):
        top, *inner = field_path(schema, name) or [name]
        for step in inner:
            found[name] = found.get(name, column(top))[step]
    return found


def one_row_each(frame: DataFrame, src: str, dst: str, adjacency: bool) -> DataFrame:
    """A row for each item, if one end is a list. `adjacency` says that the target is."""
    kinds = {end: frame.schema[end].dataType for end in (src, dst)}
    lists = {end: column(end) for end, kind in kinds.items() if isinstance(kind, T.ArrayType)}
    if adjacency and not lists:
        if not isinstance(kinds[dst], T.StringType):
            raise InputError(
                f"--format adjacency needs lists of neighbours, but the column {dst!r} has the "
                f"type {kinds[dst].simpleString()}: name the list with --dst, or drop --format"
            )
        marks = r"[,;|\s]" if isinstance(kinds[src], T.NumericType) else "[,;|]"
        bare = F.regexp_replace(column(dst), r"^\s*[\[{]|[\]}]\s*$", "")
        items = F.transform(
            F.split(bare, marks), lambda item: F.regexp_replace(item, r"^\s*['\"]?|['\"]?\s*$", "")
        )
        lists = {dst: F.array_remove(items, "")}
    if len(lists) != 1:
        return frame
    return frame.select(
        *(F.explode(lists[n]).alias(n) if n in lists else column(n) for n in frame.columns)
    )


def with_id_type(end: T.StructField, asked: str | None) -> tuple[Column, T.DataType]:
    """The ids as `--id-type` asks, and their type. No cast here can fail, even with ANSI on."""
    ids, kind = column(end.name), end.dataType
    if asked == "string" and isinstance(kind, T.NumericType):
        return ids.cast("string"), T.StringType()
    if asked == "integer" and isinstance(kind, T.FractionalType):
        return _whole(ids, _EXACT_BITS.get(type(kind), 63)), T.LongType()
    if asked == "integer" and isinstance(kind, T.StringType):
        digits = F.regexp_replace(ids, f"{DIGITS}|{POINT_ZERO}", "$1$2")
        exact = F.when(digits.rlike(r"\A-?\d{1,37}\z"), digits.cast("decimal(38,0)"))
        floats = F.when(ids.rlike(EXPONENT), ids.cast("double"))
        return F.coalesce(_whole(exact, 63), _whole(floats, 53)), T.LongType()
    return ids, kind


def _whole(number: Column, bits: int) -> Column:
    is_exact = number.between(-(2**bits) + (bits < 63), 2**bits - 1) & (number % 1 == 0)
    return F.when(is_exact, number.cast("long"))

"""Reads JSON Lines, or a JSON array of edges, with Spark's JSON reader."""

import json
from collections.abc import Sequence

from pyspark.sql import functions as F
from pyspark.sql.types import DoubleType, StringType, StructField, StructType

from clugp_spark.errors import InputError
from clugp_spark.inputs.columns import choose_ends
from clugp_spark.inputs.listing import Files
from clugp_spark.inputs.read_errors import shown
from clugp_spark.inputs.text.encodings import wide_encoding
from clugp_spark.inputs.text.lines import Sample
from clugp_spark.inputs.validation import Rows, file_name, filtered, problem
from clugp_spark.options.reading import ReadOptions
from clugp_spark.stages.edge_table import PROBLEM, column


def read_json(files: Files, sample: Sample, options: ReadOptions) -> Rows:
    file = shown(sample.uri)
    if (wide := wide_encoding(sample.lines[0])) and "encoding" not in files.options:
        raise InputError(f"{file} is {wide}, but JSON must be UTF-8: save it in that encoding")
    settings = {
        "columnNameOfCorruptRecord": PROBLEM,
        "mode": "PERMISSIVE",
        "multiLine": str(_is_one_array(sample.lines)),
    }
    fields = [
        field for field in files.load("json", None, **settings).schema if field.name != PROBLEM
    ]
    if not fields:
        raise InputError(f"{file} is corrupt, or does not hold one JSON object for each edge")
    ends = choose_ends([field.name for field in fields], options.src, options.dst)
    for end in ends:
        if isinstance(fields[end].dataType, DoubleType):  # which would round and merge ids
            fields[end] = StructField(fields[end].name, StringType())
    schema = StructType([*fields, StructField(PROBLEM, StringType())])
    corrupt = column(PROBLEM)
    frame = filtered(files.load("json", schema, **settings), options.where, corrupt.isNotNull())
    found = problem(file_name(), corrupt, F.lit("it is not a valid JSON object in UTF-8"))
    frame = frame.withColumn(PROBLEM, F.when(corrupt.isNotNull(), found))
    frame = frame.select(*map(column, schema.names))
    scan = files.scan("text", options.where)
    return Rows(frame, "json", scan, file_name(), True, ends, {"files": len(files.uris)})


def _is_one_array(head: Sequence[bytes]) -> bool:
    """Whether an array opens on the first line and goes on below it."""
    first = next((line.strip() for line in head if line.strip()), b"")
    try:
        json.loads(first)
    except ValueError:
        return first.startswith(b"[")
    return False

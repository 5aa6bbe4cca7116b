"""Reads Parquet and ORC: with Spark's reader, or with Arrow's in tasks where Spark's refuses."""

import pickle
import re
from functools import partial

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type
from pyspark.sql.types import StringType, StructField, StructType

from clugp_spark.errors import InputError
from clugp_spark.flow.worker import map_in_arrow
from clugp_spark.inputs.arrow_files import FILE_COLUMNS, common_schema, rows_task, schemas_task
from clugp_spark.inputs.listing import Files, file_name
from clugp_spark.inputs.read_errors import SPARK_ERRORS, refusing
from clugp_spark.inputs.validation import ORIGIN, Rows, filtered, origin_of
from clugp_spark.options.reading import ReadOptions
from clugp_spark.stages.edge_table import column

# Without merging, the columns that the first file lacks would be dropped without a word.
_SETTINGS = {"mergeSchema": "true", "parquet.page.verify-checksum.enabled": "true"}
_REFUSED_TYPE = re.compile(
    r"PARQUET_TYPE_|Illegal Parquet type|Parquet type not|CANNOT_MERGE|Failed (?:to )?merg"
)
#: The most that Spark hands over as the content of one file.
_MAX_CONTENT = 2**31 - 1


def read_columnar(files: Files, form: str, options: ReadOptions) -> Rows:
    """Spark's reader takes one job, over the footers, before the scan."""
    scan, details = files.scan(form, options.where), {"files": len(files.uris)}
    with refusing(f"cannot read {files.source} as {form}", files.scan(form)):
        try:
            frame = files.load(form, None, **_SETTINGS)
        except SPARK_ERRORS as error:
            if not _REFUSED_TYPE.search(str(error)):
                raise
            frame = filtered(_read_with_arrow(files, form), options.where)
            return Rows(frame, form, scan, None, details={**details, "reader": "Arrow"})
    kept = filtered(frame, options.where)
    return Rows(kept, form, scan, origin_of(kept, files.source), details=details)


def _read_with_arrow(files: Files, form: str) -> DataFrame:
    """A task opens a file on its own disk by itself, and gets any other from Spark, whole."""
    listing = files.load("binaryFile")
    keys = listing.schema.fields[listing.columns.index("content") + 1 :]
    content = F.lit(None).cast("binary")
    if not all(uri.startswith("file:") for uri in files.uris):
        content = F.when(F.col("length") <= _MAX_CONTENT, F.col("content"))
        if large := listing.where(F.col("length") > _MAX_CONTENT).select(file_name()).take(1):
            raise InputError(
                f"{large[0][0]} has a type that Spark does not read, and is too large to be read "
                "another way: split it into files under 2 GiB"
            )
    frame = listing.select(file_name(), content, *(column(key.name) for key in keys))
    frame = frame.toDF(*FILE_COLUMNS, *(f"key_{at}" for at in range(len(keys))))
    found = map_in_arrow(frame, partial(schemas_task, form), "schemas binary").collect()
    schema = common_schema([pair for row in found for pair in pickle.loads(row[0])])
    for key in keys:  # as in Spark's reader, a folder's key outranks a column of its name
        schema = schema.remove(schema.names.index(key.name)) if key.name in schema.names else schema
    fields = [StructField(field.name, from_arrow_type(field.type, True)) for field in schema]
    fields += [*keys, StructField(ORIGIN, StringType())]
    return map_in_arrow(frame, partial(rows_task, form, schema), StructType(fields))

"""Chooses the reader for an input: files, a catalog table, another Spark source or a DataFrame."""

from contextlib import suppress

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from clugp_spark.errors import InputError
from clugp_spark.filesystem.paths import TABLE_PREFIX, is_table, path_text
from clugp_spark.inputs.formats import FORMATS, TEXT, format_by_content, format_by_name
from clugp_spark.inputs.json_lines import read_json
from clugp_spark.inputs.listing import (
    STRICT,
    Files,
    find_files,
    table_format,
)
from clugp_spark.inputs.read_errors import SPARK_ERRORS, Scan, refusing
from clugp_spark.inputs.text.lines import read_lines
from clugp_spark.inputs.text.scan import read_text
from clugp_spark.inputs.text.spark_options import with_csv_options
from clugp_spark.inputs.truncation import refuse_cut_files
from clugp_spark.inputs.validation import Rows, edge_table, file_name, filtered
from clugp_spark.options.partitioning import flag
from clugp_spark.options.reading import TEXT_OPTION_NAMES, ReadOptions
from clugp_spark.progress import log
from clugp_spark.stages.edge_table import EdgeTable

# Without merging, the columns that the first file lacks would be dropped without a word.
_COLUMNAR = {"mergeSchema": "true", "parquet.page.verify-checksum.enabled": "true"}


def read_edges(
    spark: SparkSession, source: str, options: ReadOptions, keep_partition: bool = False
) -> EdgeTable:
    """The edges of a file, folder, glob, URI or `table:NAME`.

    A column called `partition_id` is renamed, unless `keep_partition` is set.
    """
    source = path_text(source)
    if is_table(source):
        rows = _read_table(spark, source, options)
    elif options.format and options.format.lower() not in FORMATS:
        rows = _read_source(spark, source, options.format, options)
    else:
        rows = _read_files(find_files(spark, source, options.reader_options), options)
    return edge_table(rows, options, keep_partition)


def from_frame(frame: DataFrame, options: ReadOptions, keep_partition: bool = False) -> EdgeTable:
    """The edges of a DataFrame, classic or Spark Connect."""
    if not hasattr(frame, "mapInArrow") or not hasattr(type(frame), "sparkSession"):
        raise InputError(f"the edges must be a Spark DataFrame, not {type(frame).__name__}")
    if frame.isStreaming:
        raise InputError("the edges are a stream: give a DataFrame that has an end")
    _refuse_options(options, "a DataFrame", "format", "reader_options")
    if frame.sparkSession.conf.get("spark.sql.files.ignoreCorruptFiles", "false") == "true":
        log.warning("the session has ignoreCorruptFiles set, so the DataFrame may lack edges")
    kept = filtered(frame, options.where)
    rows = Rows(kept, "DataFrame", Scan(options.where), F.lit("the DataFrame"))
    return edge_table(rows, options, keep_partition)


def _read_table(spark: SparkSession, source: str, options: ReadOptions) -> Rows:
    _refuse_options(options, "a table", "format")
    with refusing(f"cannot read {source}"):
        reader = spark.read.options(**{**options.reader_options, **STRICT})
        frame = reader.table(source.removeprefix(TABLE_PREFIX))
        _ = frame.schema  # Spark Connect analyses only when asked
    return _rows_of(frame, "table", source, options)


def _read_source(spark: SparkSession, source: str, form: str, options: ReadOptions) -> Rows:
    _refuse_options(options, form)
    with refusing(f"cannot read {source} with --format {form}"):
        frame = spark.read.options(**{**options.reader_options, **STRICT}).load(source, form)
        _ = frame.schema
    return _rows_of(frame, form, source, options)


def _rows_of(frame: DataFrame, form: str, source: str, options: ReadOptions) -> Rows:
    """A bad row is traced to its file where the source has files and lets them be known."""
    kept, origin = filtered(frame, options.where), F.lit(source)
    with suppress(*SPARK_ERRORS), Scan().explained():
        named = F.when(F.input_file_name() != "", file_name()).otherwise(origin)
        _ = kept.select(named).schema
        origin = named
    return Rows(kept, form, Scan(options.where), origin)


def _read_files(files: Files, options: ReadOptions) -> Rows:
    if logged := table_format(files):
        if options.format is None:
            raise InputError(
                f"{files.source} belongs to a table in the {logged} format, whose files include "
                f"rows that were deleted: read the table with --format {logged}, or as table:NAME"
            )
        log.warning("%s is read without its %s log, deleted rows included", files.source, logged)
    files = files.narrowed(options.where)
    refuse_cut_files(files.uris)
    form = FORMATS[options.format.lower()] if options.format else format_by_name(files.uris)
    if form is None or form in (TEXT, "json"):
        return _read_by_content(files, form, options)
    return _read_columnar(files, form, options)


def _read_by_content(files: Files, presumed: str | None, options: ReadOptions) -> Rows:
    """The first bytes outrank the name, but JSON that starts badly is still JSON."""
    with files.scan("text").explained():
        lines = read_lines(files)
        sample = lines.sample()
        if sample is None:
            raise InputError(f"there are no edges in {files.source}: it has no lines to read")
        form = format_by_content(sample.uri, sample.lines)
        if presumed and (presumed == "json" or (options.format and form == "json")):
            form = presumed
        if form == TEXT:
            return read_text(files, lines, sample, with_csv_options(options))
    if form != "json":
        return _read_columnar(files, form, options)
    _refuse_options(options, "JSON")
    with refusing(f"cannot read {files.source} as JSON", files.scan("text")):
        return read_json(files, sample, options)


def _read_columnar(files: Files, form: str, options: ReadOptions) -> Rows:
    _refuse_options(options, form)
    with refusing(f"cannot read {files.source} as {form}", files.scan(form)):
        frame = files.load(form, None, **_COLUMNAR)
    kept, scan = filtered(frame, options.where), files.scan(form, options.where)
    return Rows(kept, form, scan, file_name(), details={"files": len(files.uris)})


def _refuse_options(options: ReadOptions, what: str, *names: str) -> None:
    """An option that would have no effect is a mistake. Those for text are among them."""
    for name in (*names, *TEXT_OPTION_NAMES):
        if getattr(options, name) not in (None, {}):
            spelling = flag(name).removesuffix("s") if name == "reader_options" else flag(name)
            raise InputError(f"{spelling} does not apply to {what}: drop it")

"""The lines of text files as Spark reads them: raw bytes, with where they come from."""

import itertools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from clugp_spark.errors import InputError
from clugp_spark.inputs.listing import Files
from clugp_spark.inputs.read_errors import shown
from clugp_spark.inputs.text.encodings import MAX_LINE_BYTES, TOO_LONG, Encoding
from clugp_spark.inputs.text.tasks import LINE_COLUMNS
from clugp_spark.options.reading import HEAD_LINES
from clugp_spark.stages.edge_table import column

_GLIMPSE_BYTES = 4 << 10
_HEAD_BYTES = 2 * MAX_LINE_BYTES


class Sample(NamedTuple):
    uri: str
    lines: list[bytes]


@dataclass(frozen=True)
class Lines:
    #: `LINE_COLUMNS`, and then a column for each of `folders`.
    frame: DataFrame
    #: The keys of `key=value` folders.
    folders: list[str] = field(default_factory=list)

    def sample(self) -> Sample | None:
        """The head of the file that Spark reads first, which is one of the largest."""
        tops = self.frame.where(F.col("offset") == 0)
        glimpse = F.substring("line", 1, _GLIMPSE_BYTES)
        rows = tops.select("file", F.octet_length("line"), glimpse).limit(HEAD_LINES).collect()
        if not rows:
            return None
        uri = rows[0][0]
        rows = list(itertools.takewhile(lambda row: row[0] == uri, rows))
        if max(row[1] for row in rows) <= _GLIMPSE_BYTES:
            return Sample(uri, [bytes(row[2]) for row in rows])
        sizes = itertools.accumulate(row[1] for row in rows)
        whole = tops.where(F.col("file") == uri).select("line")
        count = sum(size <= _HEAD_BYTES for size in sizes)
        return Sample(uri, [bytes(row[0]) for row in whole.limit(count).collect()])

    def in_file_order(self) -> "Lines":
        """Each file in one task, from its first line to its last."""
        numbered = self.frame.withColumn("number", F.monotonically_increasing_id())
        ordered = numbered.repartition("file").sortWithinPartitions("file", "offset", "number")
        return replace(self, frame=ordered.drop("number").withColumn("offset", F.lit(0)))


def read_lines(files: Files, **options: str) -> Lines:
    text = files.load("text", None, **options)
    folders = text.columns[1:]
    line = F.substring(F.col("value").cast("binary"), 1, MAX_LINE_BYTES + 1)
    frame = text.select(
        "_metadata.file_path", "_metadata.file_block_start", line, *map(column, folders)
    )
    names = [f"folder_{at}" for at in range(len(folders))]
    return Lines(frame.toDF(*LINE_COLUMNS, *names), folders)


def read_wide_lines(files: Files, encoding: Encoding) -> tuple[Lines, Sample]:
    """UTF-16 and UTF-32 must be split at the bytes of a whole character."""
    charset = encoding.name.upper().replace("-LE", "LE").replace("-BE", "BE")
    lines = read_lines(files, encoding=charset, lineSep="\n")
    sample = lines.sample()
    if sample and len(sample.lines) == 1:
        lines = read_lines(files, encoding=charset, lineSep="\r")
        sample = lines.sample()
    if sample is None:
        raise InputError(f"{files.source} changed while it was read: run again")
    return lines, sample


def refuse_long_lines(sample: Sample) -> None:
    if all(len(line) > MAX_LINE_BYTES for line in sample.lines[:1]):
        raise InputError(f"cannot read the first line of {shown(sample.uri)}: {TOO_LONG}")

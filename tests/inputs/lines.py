"""Runs the text reader's detection and its tasks on bytes, without Spark."""

import codecs
import json
import re
from typing import NamedTuple

import pyarrow as pa

from clugp_spark.inputs.text.encodings import choose_encoding
from clugp_spark.inputs.text.tasks import parse_task
from clugp_spark.inputs.text.text_format import Layout, detect_layout
from clugp_spark.options.reading import HEAD_LINES, resolve_read_options


class Parsed(NamedTuple):
    layout: Layout
    rows: list[tuple]
    bad: list[dict]

    @property
    def edges(self):
        return sorted(tuple(row[end] for end in self.layout.ends) for row in self.rows)


def parse(data, suffix="txt", batch_rows=10_000, others=(), **given):
    """`others` are further files of the same input."""
    options = resolve_read_options(given)
    files = [file.encode() if isinstance(file, str) else file for file in (data, *others)]
    encoding = choose_encoding("edges", split(files[0])[:HEAD_LINES], options.encoding)
    lines = [split(file, encoding) for file in files]
    head = [line.text for raw in lines[0][:HEAD_LINES] for line in encoding.lines(raw)]
    layout = detect_layout("edges", head, suffix, options)
    table = pa.Table.from_pylist(
        [
            {"file": f"f{n}", "offset": 0, "line": raw}
            for n, file in enumerate(lines)
            for raw in file
        ]
    )
    batches = parse_task(layout, encoding, table.to_batches(batch_rows))
    rows = [tuple(row.values()) for batch in batches for row in batch.to_pylist()]
    good = [row[:-2] for row in rows if row[-2] is None]
    return Parsed(layout, good, [json.loads(row[-2]) for row in rows if row[-2]])


def split(data, encoding=None):
    """As Hadoop's line reader does."""
    is_wide = encoding and encoding.is_wide
    line_end = re.escape("\n".encode(encoding.name)) if is_wide else rb"\r\n|\r|\n"
    lines = re.split(line_end, data.removeprefix(codecs.BOM_UTF8))
    return lines if lines[-1] else lines[:-1]

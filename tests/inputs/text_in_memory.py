"""Runs the whole text reader on bytes, without Spark."""

import codecs
import json
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa

from clugp_spark.inputs.text.encodings import Encoding
from clugp_spark.inputs.text.planning import Sample, TextPlan, plan_text
from clugp_spark.options.reading import HEAD_LINES, resolve_read_options


class Parsed(NamedTuple):
    plan: TextPlan
    rows: list[tuple]
    bad: list[dict]

    @property
    def edges(self):
        return sorted(tuple(row[end] for end in self.plan.layout.ends) for row in self.rows)


@dataclass(frozen=True)
class MemoryLines:
    """As Spark's text reader gives them. The first file of several lines is inspected."""

    files: dict[str, bytes]
    batch_rows: int
    #: The lines in each split of a file.
    split_rows: int = 10**9
    line_end: bytes = rb"\r\n|\r|\n"

    def lines(self, file):
        lines = re.split(self.line_end, self.files[file].removeprefix(codecs.BOM_UTF8))
        return lines if lines[-1] else lines[:-1]

    def sample(self):
        file = max(self.files, key=lambda file: len(self.lines(file)) > 1)
        return Sample(file, self.lines(file)[:HEAD_LINES])

    def batches(self):
        rows = [
            {"file": file, "offset": at // self.split_rows, "line": line}
            for file in self.files
            for at, line in enumerate(self.lines(file))
        ]
        return pa.Table.from_pylist(rows).to_batches(self.batch_rows)

    def lone_lines(self):
        files = [self.lines(file) for file in self.files]
        return [lines[0] for lines in files if len(lines) == 1 < len(files)]

    def run(self, task):
        return [task(self.batches())]

    def in_file_order(self):
        return replace(self, split_rows=10**9)

    def wide(self, encoding: Encoding):
        lines = replace(self, line_end=re.escape("\n".encode(encoding.name)))
        return lines, lines.sample()


def parse(data, suffix="txt", batch_rows=10_000, split_rows=10**9, others=(), **given):
    """`others` are further files of the same input, which are called f1, f2 and so on."""
    texts = [file.encode() if isinstance(file, str) else file for file in (data, *others)]
    files = {f"f{n}.{suffix}": text for n, text in enumerate(texts)}
    lines = MemoryLines(files, batch_rows, split_rows)
    lines, plan, _ = plan_text(lines, lines.sample(), resolve_read_options(given))
    batches = plan.parse(lines.batches())
    rows = [tuple(row.values()) for batch in batches for row in batch.to_pylist()]
    good = [row[:-2] for row in rows if row[-2] is None]
    return Parsed(plan, good, [json.loads(row[-2]) for row in rows if row[-2]])


def pairs(text):
    """`pairs("1-2 2-3")` is the two edges, as `Parsed.edges` gives them."""
    return sorted(tuple(pair.split("-")) for pair in text.split())

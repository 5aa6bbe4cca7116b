"""The two passes over text that Spark's Python workers run: the survey, and the parse."""

import itertools
import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict

import pyarrow as pa
import pyarrow.compute as pc

from clugp_spark.inputs.read_errors import shown
from clugp_spark.inputs.text.encodings import Encoding
from clugp_spark.inputs.text.parsing import Stretch
from clugp_spark.inputs.text.survey import Survey, survey_stretch
from clugp_spark.inputs.text.text_format import Layout

#: The columns of a batch of lines. Any others hold the values of `key=value` folders.
LINE_COLUMNS = ("file", "offset", "line")

Batches = Iterable[pa.RecordBatch]


def survey_task(
    layout: Layout, encoding: Encoding, columns: Collection[str], batches: Batches
) -> Batches:
    survey = Survey()
    for stretch, lines, _ in _stretches(layout, encoding, batches):
        survey.add(survey_stretch(stretch, lines, columns))
    yield pa.RecordBatch.from_pydict({"survey": [json.dumps(asdict(survey))]})


def parse_task(layout: Layout, encoding: Encoding, batches: Batches) -> Batches:
    for stretch, lines, folders in _stretches(layout, encoding, batches):
        for rows in stretch.rows(lines):
            for name, value in folders.items():
                rows = rows.append_column(name, pa.repeat(value, len(rows)))
            yield from rows.to_batches()


def _stretches(
    layout: Layout, encoding: Encoding, batches: Batches
) -> Iterator[tuple[Stretch, Iterator[pa.Array], dict[str, pa.Scalar]]]:
    def place(run: pa.RecordBatch) -> tuple[str, int]:
        return run["file"][0].as_py(), run["offset"][0].as_py()

    runs = (run for batch in batches for run in _runs(batch))
    for (uri, offset), group in itertools.groupby(runs, place):
        first = next(group)
        folders = {name: first[name][0] for name in first.schema.names[len(LINE_COLUMNS) :]}
        lines = (run["line"].cast(pa.binary()) for run in itertools.chain([first], group))
        yield Stretch(layout, encoding, shown(uri), offset), lines, folders


def _runs(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Cut a batch wherever Spark went on to another file, or to another part of one."""
    if batch.num_rows:
        changes = [pc.not_equal(batch[key][1:], batch[key][:-1]) for key in ("file", "offset")]
        cuts = [at + 1 for at in pc.indices_nonzero(pc.or_(*changes)).to_pylist()]
        for start, stop in itertools.pairwise([0, *cuts, batch.num_rows]):
            yield batch.slice(start, stop - start)

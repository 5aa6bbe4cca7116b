"""Reads text edge lists: inspects a head, surveys all the lines, and parses them in tasks."""

import json
from functools import partial
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BooleanType, StringType, StructField, StructType

from clugp_spark.errors import InputError
from clugp_spark.flow.spark import map_in_arrow
from clugp_spark.inputs.columns import distinct_names
from clugp_spark.inputs.formats import TEXT, suffix
from clugp_spark.inputs.listing import Files
from clugp_spark.inputs.read_errors import shown
from clugp_spark.inputs.text import parsing
from clugp_spark.inputs.text.encodings import UTF8, Encoding, choose_encoding, code_page
from clugp_spark.inputs.text.lines import (
    Lines,
    Sample,
    read_wide_lines,
    refuse_long_lines,
)
from clugp_spark.inputs.text.separators import separator_name
from clugp_spark.inputs.text.survey import Survey
from clugp_spark.inputs.text.tasks import LINE_COLUMNS, parse_task, survey_task
from clugp_spark.inputs.text.text_format import Layout, detect_layout
from clugp_spark.inputs.validation import Rows, filtered
from clugp_spark.options.reading import ReadOptions
from clugp_spark.stages.edge_table import PROBLEM

_KEPT = "__clugp_row"


def read_text(files: Files, lines: Lines, sample: Sample, options: ReadOptions) -> Rows:
    file = shown(sample.uri)
    encoding = choose_encoding(file, sample.lines, options.encoding)
    if encoding.is_wide:
        lines, sample = read_wide_lines(files, encoding)
    refuse_long_lines(sample)
    head = [line.text for raw in sample.lines for line in encoding.lines(raw)]
    layout = detect_layout(file, head, suffix(sample.uri), options)
    survey_of = partial(_survey, layout, options.where)
    survey = survey_of(lines, encoding)
    if encoding == Encoding(UTF8, guessed=True) and survey.undecodable and not survey.has_utf8:
        page = code_page([line.encode("latin-1") for line in survey.undecodable])
        encoding = Encoding(page or UTF8, guessed=True)
        survey = survey_of(lines, encoding) if page else survey
    if survey.needs_order and survey.is_split:
        lines = lines.in_file_order()
        survey = survey_of(lines, encoding)
    _check(files.source, file, layout, survey)
    frame = _typed(_parsed(lines, layout, encoding), layout, lines, survey, options.where)
    details = {"files": len(files.uris), "encoding": encoding.name, **_details(layout)}
    scan = files.scan("text", options.where)
    return Rows(frame, TEXT, scan, F.lit(files.source), True, layout.ends, details)


def _survey(layout: Layout, where: str | None, lines: Lines, encoding: Encoding) -> Survey:
    condition = (where or "").replace("``", "`").casefold()
    columns = [
        str(at)
        for at, name in enumerate(distinct_names(layout.names))
        if at in layout.ends or name.casefold() in condition
    ]
    task = partial(survey_task, layout, encoding, columns)
    survey = Survey()
    for row in map_in_arrow(lines.frame, task, "survey string").collect():
        survey.add(Survey(**json.loads(row[0])))
    return survey


def _check(source: str, inspected: str, layout: Layout, survey: Survey) -> None:
    if survey.conflicts:
        raise InputError(
            f"the files of the input are not alike. {survey.conflicts[0]}, unlike {inspected}: "
            "choose the ones that belong together with a glob"
        )
    if layout.top.sized and survey.rows != survey.entries:
        raise InputError(
            f"{source} announces {survey.entries:,} entries in its size line but has "
            f"{survey.rows:,}, so it is truncated or corrupt. To read it as it is, pass over "
            "the size line with --skip-lines"
        )


def _parsed(lines: Lines, layout: Layout, encoding: Encoding) -> DataFrame:
    fields = [
        *(StructField(str(at), StringType()) for at in range(len(layout.names))),
        StructField(parsing.PROBLEM, StringType()),
        StructField(parsing.MALFORMED, BooleanType()),
        *lines.frame.schema.fields[len(LINE_COLUMNS) :],
    ]
    return map_in_arrow(lines.frame, partial(parse_task, layout, encoding), StructType(fields))


def _typed(
    parsed: DataFrame, layout: Layout, lines: Lines, survey: Survey, where: str | None
) -> DataFrame:
    """`where` compares numbers as numbers, but only ids change their type in the result."""
    cells = [str(at) for at in range(len(layout.names))]
    folders = parsed.columns[len(cells) + 2 :]
    names = [*layout.names, *lines.folders]
    ends = [cells[end] for end in layout.ends]
    are_integers = all(survey.types.get(end, "bigint") == "bigint" for end in ends)
    id_type = dict.fromkeys(ends, "bigint" if are_integers else "string")

    def cast(name: str, types: dict[str, str]) -> Any:
        return F.expr(f"try_cast(`{name}` AS {types[name]})") if name in types else F.col(name)

    if where is not None:
        compared = [cast(name, survey.types | id_type) for name in cells + folders]
        view = parsed.select(*compared, F.struct("*")).toDF(*distinct_names(names), _KEPT)
        parsed = filtered(view, where, F.col(_KEPT)[parsing.MALFORMED]).select(f"{_KEPT}.*")
    kept = [cast(name, id_type) for name in cells + folders]
    return parsed.select(*kept, parsing.PROBLEM).toDF(*names, PROBLEM)


def _details(layout: Layout) -> dict[str, Any]:
    top, dialect = layout.top, layout.dialect
    unusual = {
        "title_rows": top.titles,
        "size_line": top.sized,
        "comment": layout.comments.marker,
        "escape": dialect.escape,
    }
    return {
        "separator": separator_name(dialect.separator),
        "header": bool(top.header) or ("in a comment" if top.names else False),
        **({} if dialect.quote == '"' else {"quote": dialect.quote}),
        **{name: value for name, value in unusual.items() if value},
    }

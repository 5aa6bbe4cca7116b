"""Reads an input through Spark as a run does, and hands back all of it."""

import json
from contextlib import contextmanager
from typing import NamedTuple

from clugp_spark.inputs import read_edges
from clugp_spark.options.reading import resolve_read_options
from clugp_spark.stages.edge_table import EdgeTable


class Read(NamedTuple):
    table: EdgeTable
    rows: list[tuple]
    bad: list[dict]

    @property
    def edges(self):
        src, dst = map(self.table.frame.columns.index, (self.table.src, self.table.dst))
        return sorted((row[src], row[dst]) for row in self.rows)


def read(spark, source, **given):
    return collect(read_edges(spark, str(source), resolve_read_options(given)))


def collect(table):
    with table.reading():
        rows = table.frame.collect()
    good = sorted((row[:-1] for row in rows if row[-1] is None), key=repr)
    return Read(table, good, [json.loads(row[-1]) for row in rows if row[-1]])


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


@contextmanager
def setting(spark, name, value):
    spark.conf.set(name, value)
    try:
        yield
    finally:
        spark.conf.unset(name)

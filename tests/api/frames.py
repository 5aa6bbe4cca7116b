"""Small tables on real Spark."""

from contextlib import contextmanager

import pyarrow.parquet as pq

from clugp_spark.kernels.web import draw_edges

SRC, DST = draw_edges(6000, 0, 6000, 0)


@contextmanager
def settings(spark, values):
    before = {name: spark.conf.get(name) for name in values}
    try:
        for name, value in values.items():
            spark.conf.set(name, value)
        yield
    finally:
        for name, value in before.items():
            spark.conf.set(name, value)


def stored(spark, folder, tables):
    folder.mkdir()
    for number, table in enumerate(tables):
        pq.write_table(table, folder / f"{number}.parquet")
    return spark.read.parquet(str(folder))

"""Writes a generated graph, to try the partitioner on."""

from pyspark.sql import SparkSession

from clugp_spark.results.side_outputs import check_side_output
from clugp_spark.stages.generation import web_graph


def generate(spark: SparkSession, output: str, edges: int, seed: int, overwrite: bool) -> None:
    checked = check_side_output(spark, output, "generate", overwrite)
    checked.write_parquet(web_graph(spark, edges, seed), edges)

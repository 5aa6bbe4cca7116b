"""Graphs as text. Only `scan` and `spark_lines` know of Spark: the rest works on lines of bytes."""

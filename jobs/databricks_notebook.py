# Databricks notebook source
# MAGIC %md
# MAGIC # Partition a graph with clugp-spark
# MAGIC Reads a table of edges, splits it into `k` balanced partitions and saves the result. Build
# MAGIC the wheel with `make cluster-wheel`, upload it to a volume, and put its path below.

# COMMAND ----------

# MAGIC %pip install /Volumes/main/default/clugp/clugp_spark-0.2.0-py3-none-any.whl

# COMMAND ----------

# mypy: disable-error-code=name-defined
# ruff: noqa: E402, F821  # Databricks defines spark, dbutils, display and displayHTML
dbutils.library.restartPython()

# COMMAND ----------

dbutils.widgets.text("edges", "main.default.edges", "Table of edges")
dbutils.widgets.text("k", "32", "Partitions")
dbutils.widgets.text("output", "table:main.default.graph", "Output: table:NAME or a folder")
dbutils.widgets.text("work_dir", "/Volumes/main/default/clugp/work", "Folder for intermediate data")

# COMMAND ----------

import clugp_spark as clugp

result = clugp.partition(
    spark.table(dbutils.widgets.get("edges")),
    k=int(dbutils.widgets.get("k")),
    work_dir=dbutils.widgets.get("work_dir"),
)
displayHTML(result.report.to_html())

# COMMAND ----------

result.write(dbutils.widgets.get("output"), overwrite=True)
result.close()  # removes the intermediate data

# COMMAND ----------

# MAGIC %md
# MAGIC A later job loads the result, with Spark partition `i` holding exactly partition `i`.

# COMMAND ----------

saved = clugp.load(spark, dbutils.widgets.get("output"))
display(saved.vertices.orderBy("degree", ascending=False).limit(20))

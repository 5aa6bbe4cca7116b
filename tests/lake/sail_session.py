"""The `clugp` command in the Connect session whose URL is the first argument.

Sail's catalog lasts as long as a session, so all runs join one, and none of them stops it.
"""

import sys

from pyspark.sql import SparkSession

from clugp_spark.cli.main import main

if __name__ == "__main__":
    spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
    spark.conf.set("spark.sql.sources.default", "delta")
    main(sys.argv[2:])

"""Partition EDGES/date=DAY into RESULTS/date=DAY, starting from the latest earlier result.

Any other argument goes to `clugp partition`. The day's own result and those of later days are never
the start, so running a day again gives the same result.
"""

import argparse
import re
from collections.abc import Sequence
from datetime import date

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from clugp_spark.cli.main import main as clugp
from clugp_spark.cli.session import spark_session
from clugp_spark.filesystem.paths import literal


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("edges", metavar="EDGES", help="a folder of date=YYYY-MM-DD folders")
    parser.add_argument("results", metavar="RESULTS", help="gets a folder for each day")
    parser.add_argument("day", metavar="DAY", type=date.fromisoformat, help="YYYY-MM-DD")
    parser.add_argument("--start", choices=["previous", "afresh"], default="previous")
    arguments, flags = parser.parse_known_args(argv)
    edges, results, day = arguments.edges.rstrip("/"), arguments.results.rstrip("/"), arguments.day
    with spark_session() as spark:
        if arguments.start == "previous" and (earlier := latest_day(spark, results, before=day)):
            flags.append(f"--previous={results}/date={earlier}")
        clugp(["partition", f"{edges}/date={day}", f"{results}/date={day}", "--overwrite", *flags])


def latest_day(spark: SparkSession, results: str, before: date) -> str | None:
    """The report is written last, so a day whose run was killed has none and is passed over."""
    try:
        reports = spark.read.text(f"{literal(results)}/date=????-??-??/report/*.json").inputFiles()
    except AnalysisException as error:
        if "PATH_NOT_FOUND" not in str(error):
            raise
        return None
    days = re.findall(r"(\d{4}-\d\d-\d\d)/report/[^/]*$", "\n".join(reports), re.MULTILINE)
    return max((day for day in days if day < before.isoformat()), default=None)


if __name__ == "__main__":
    main()

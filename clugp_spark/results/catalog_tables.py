"""A result as catalog tables: NAME holds the edges, beside NAME_vertices and NAME_report."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from clugp_spark.errors import InputError
from clugp_spark.filesystem import connect
from clugp_spark.filesystem.access import setting
from clugp_spark.filesystem.paths import TABLE_PREFIX
from clugp_spark.progress import log
from clugp_spark.results import result_format, stored_report
from clugp_spark.results.output import InPlaceOutput
from clugp_spark.results.parquet import reader, writer
from clugp_spark.results.report import ReportData
from clugp_spark.results.result_format import EDGES, PARTS, REPORT, SKIPPED, VERTICES, Frames
from clugp_spark.stages.edge_table import PARTITION

_STEP = r"`(?:[^`]|``)+`|[^.`\s]+"
#: Formats whose tables are folders of files, with no log of commits.
_PLAIN_FILES = ("parquet", "orc", "avro", "json")
#: By these columns a table is known as a part of a result.
_COLUMNS = {
    EDGES: {PARTITION},
    VERTICES: {"id", "degree", "master", "partitions"},
    SKIPPED: {"file", "row", "reason"},
    REPORT: {"clugp_run", "report"},
}


def name_steps(path: str) -> list[str]:
    """Catalog, schema and table of `table:NAME`, as far as they are given, without quotes."""
    name = path.removeprefix(TABLE_PREFIX)
    if not re.fullmatch(rf"(?:{_STEP})(?:\.(?:{_STEP}))*", name):
        raise InputError(f"{path} is not a table's name: write it as table:catalog.schema.name")
    steps = re.findall(_STEP, name)
    return [step[1:-1].replace("``", "`") if step[0] == "`" else step for step in steps]


def quoted(steps: list[str]) -> str:
    return ".".join("`" + step.replace("`", "``") + "`" for step in steps)


def table_property(spark: SparkSession, table: str, name: str) -> str | None:
    """A line of the table's description, such as `Location`, if the catalog gives it."""
    with suppress(Exception):  # whoever reads or writes the table says what is wrong with it
        rows = spark.sql(f"DESCRIBE TABLE EXTENDED {table}").collect()
        details = dropwhile(lambda row: row[0] != "# Detailed Table Information", rows)
        return next(str(row[1]) for row in details if row[0] == name)
    return None


@dataclass
class Tables(InPlaceOutput):
    spark: SparkSession
    name: str

    def table(self, part: str) -> str:
        *schema, name = name_steps(self.name)
        return quoted([*schema, name if part == EDGES else f"{name}_{part}"])

    def holds(self, table: str) -> bool:
        """Whether `table:NAME` is one of this result's tables."""
        *schema, name = self._in_full(name_steps(table))
        *own_schema, own = self._in_full(name_steps(self.name))
        return schema == own_schema and name in [own, *(f"{own}_{part}" for part in PARTS[1:])]

    def check(self, overwrite: bool) -> None:
        present = [part for part in PARTS if self._exists(part)]
        foreign = [part for part in present if REPORT not in present or not self._is_ours(part)]
        result_format.refuse_foreign(self.name, [self.table(part) for part in foreign])
        if stored_report.is_report(self.report_texts(), self.name):
            result_format.refuse_existing(self.name, overwrite)

    def try_writing(self) -> None:
        schema = name_steps(self.name)[:-1]
        if schema and not self.spark.catalog.databaseExists(quoted(schema)):
            raise InputError(f"there is no schema {quoted(schema)} for {self.name}: create it")

    def report_texts(self) -> list[str]:
        return self._report_column("report")

    def read(self, parts: Collection[str]) -> Frames:
        return Frames(**{part: self._read(part) for part in parts})

    def claim(self, run: str) -> None:
        self._write_report_row(run, None)

    def claimant(self) -> str | None:
        return "".join(self._report_column("clugp_run")) or None

    def write_part(self, part: str, frame: DataFrame, report: ReportData) -> None:
        provider = self._provider(part)

        def save(rows: DataFrame, mode: str) -> None:
            table = writer(rows).mode(mode).option("overwriteSchema", mode == "overwrite")
            table = table.format(provider) if provider else table
            (table.partitionBy(PARTITION) if part == EDGES else table).saveAsTable(self.table(part))

        if (provider or self._default_provider()) in _PLAIN_FILES:
            # Spark registers such a table only when it is written, and will not create one over
            # the files that a killed write left. So the table is made first.
            save(frame.limit(0), "overwrite")
            save(frame, "append")
        else:
            save(frame, "overwrite")  # one commit in Delta and Iceberg

    def drop_part(self, part: str) -> None:
        if self._exists(part):
            self.spark.sql(f"DROP TABLE {self.table(part)}").collect()

    def write_report(self, run: str, report: ReportData) -> None:
        self._write_report_row(run, report.to_json())

    def _provider(self, part: str) -> str | None:
        """The format of a table that exists. It stays, whatever the session's default is."""
        provider = self._exists(part) and table_property(self.spark, self.table(part), "Provider")
        return provider.lower() if provider else None

    def _default_provider(self) -> str | None:
        """The session's default format holds in Spark's own catalog. Others have their own."""
        if self._in_full(name_steps(self.name))[0] not in ("spark_catalog", "hive_metastore"):
            return None
        return setting(self.spark, "spark.sql.sources.default").lower()

    def _write_report_row(self, run: str, text: str | None) -> None:
        row = connect.one_row(self.spark).select(
            F.lit(run).alias("clugp_run"), F.lit(text).cast("string").alias("report")
        )
        if self._exists(REPORT):  # it is never dropped, since it marks the others as ours
            row.write.insertInto(self.table(REPORT), overwrite=True)
        else:
            row.write.saveAsTable(self.table(REPORT))

    def _report_column(self, column: str) -> list[str]:
        if not (self._exists(REPORT) and self._is_ours(REPORT)):
            return []
        return [row[0] for row in self._read(REPORT).select(column).limit(2).collect() if row[0]]

    def _read(self, part: str) -> DataFrame:
        try:  # Spark remembers a table's files, and another session may have replaced them
            self.spark.catalog.refreshTable(self.table(part))
        except Exception as error:  # serverless refuses, and remembers nothing
            log.debug("could not refresh %s: %s", self.table(part), error)
        return reader(self.spark).table(self.table(part))

    def _exists(self, part: str) -> bool:
        return self.spark.catalog.tableExists(self.table(part))

    def _is_ours(self, part: str) -> bool:
        return _COLUMNS[part] <= set(self.spark.table(self.table(part)).columns)

    def _in_full(self, steps: list[str]) -> list[str]:
        catalog = self.spark.catalog
        current = [catalog.currentCatalog(), catalog.currentDatabase()]
        return [step.lower() for step in current[: max(0, 3 - len(steps))] + steps]

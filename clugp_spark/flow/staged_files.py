"""The Parquet files of a staged flow: written once, proved complete, and then read strictly."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from urllib.parse import unquote, urlsplit

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from clugp_spark.errors import ClugpError
from clugp_spark.flow import receipts, wire
from clugp_spark.flow.blocks import Block

# Blocks are dense bytes: dictionaries, statistics and compression would only cost time. Small row
# groups bound what the JVM holds.
STAGING_OPTIONS = {
    "compression": "none",
    "maxRecordsPerFile": "0",
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
    "parquet.enable.dictionary": "false",
    "parquet.column.statistics.enabled": "false",
    "parquet.page.write-checksum.enabled": "false",
    "parquet.block.size": str(16 << 20),
    "parquet.page.size.row.check.min": "1",
    "parquet.page.size.row.check.max": "64",
}
#: For reading any file of our own. Options win over a session that passes over lost files.
STRICT_READING = {"ignoreMissingFiles": "false", "ignoreCorruptFiles": "false"}

_HEAD = (*wire.ORDER, "layout")
_HEAD_SQL = tuple(f"`{name}`" for name in _HEAD)
#: Up to this many local files, the driver reads small blocks sooner than a Spark job would.
_FEW_FILES = 512
_READ_FAILURES = ("FAILED_READ_FILE", "FileNotFound", "PATH_NOT_FOUND", "not a Parquet file")


@dataclass(frozen=True)
class StagedFiles:
    """Each kind has a data column of its own, so that a reader skips the bytes of the others."""

    folder: str
    scan: DataFrame
    kinds: tuple[str, ...]
    folded: bool
    #: The files as this process can open them, or None if it should leave them to Spark.
    local: Sequence[str] | None

    def only(self, kinds: Sequence[str]) -> "StagedFiles":
        return replace(self, kinds=tuple(kind for kind in self.kinds if kind in kinds))

    def rows(self) -> DataFrame:
        """The blocks as rows of `wire.SCHEMA`."""
        kept = self.scan.where(has_kind(self.kinds))
        if not self.kinds:
            return kept.selectExpr(*_HEAD_SQL, "cast(null as binary) as data")
        data = f"coalesce({', '.join(f'`{_column(kind)}`' for kind in self.kinds)})"
        if not self.folded:
            return kept.selectExpr(*_HEAD_SQL, f"{data} as data")
        return kept.selectExpr(*_HEAD_SQL, f"posexplode({data}) as (piece, data)").selectExpr(
            *_HEAD_SQL[:-2],
            f"`offset` + cast(piece as long) * {wire.ROW_BYTES} as `offset`",
            "if(piece = 0, layout, null) as layout",
            "data",
        )

    def read_on_driver(self) -> list[Block]:
        """The blocks of `local` files, without a Spark job."""
        rows = self._read_local(self.kinds, [*_HEAD, *map(_column, self.kinds)])
        if not rows.num_rows:
            return []
        columns = [rows[_column(kind)] for kind in self.kinds]
        if self.folded:
            columns = [pc.binary_join(column, pa.scalar(b"")) for column in columns]
        data = pc.coalesce(*columns)
        return list(wire.decode_table(rows.select(_HEAD).append_column("data", data)))

    def read_receipts(self) -> list[tuple[str, int]]:
        if self.local is None:
            found = self.scan.where(has_kind(receipts.KINDS)).select("kind", "sender").collect()
        else:
            found = self._read_local(receipts.KINDS, ["kind", "sender"]).to_pylist()
        return [(row["kind"], row["sender"]) for row in found]

    def _read_local(self, kinds: Sequence[str], columns: list[str]) -> pa.Table:
        wanted, tables = pa.array(kinds, pa.string()), []
        for path in self.local or ():
            try:
                with pq.ParquetFile(path) as file:
                    rows = file.read(columns, use_threads=False)
            except (OSError, pa.ArrowInvalid) as error:
                raise _incomplete(self.folder, "a file is missing or damaged") from error
            tables.append(rows.filter(pc.is_in(rows["kind"], wanted)))
        return pa.concat_tables(tables)


def write_stage(
    rows: DataFrame, folder: str, kinds: tuple[str, ...], folded: bool, tasks: int | None
) -> StagedFiles:
    """Store rows that end with a receipt in each of `tasks` tasks, if their count is known."""
    spark = rows.sparkSession
    if tasks is None:
        rows = rows.union(receipts.last_task(spark, folded))
    data = [f"if(kind = '{kind}', data, null) as `{_column(kind)}`" for kind in kinds]
    rows = rows.selectExpr(*_HEAD_SQL, *data)
    rows.write.options(**STAGING_OPTIONS).parquet(folder)
    scan, files, local = open_strictly(spark, folder, rows.schema)
    staged = StagedFiles(folder, scan, kinds, folded, local)
    if not receipts.named_for_every_task(files, tasks) and (
        fault := receipts.fault(staged.read_receipts(), tasks, len(files))
    ):
        raise _incomplete(folder, fault)
    return staged


def open_strictly(
    spark: SparkSession, folder: str, schema: StructType | str
) -> tuple[DataFrame, list[str], list[str] | None]:
    """A scan that fails if a file is lost from now on, the files, and their local paths.

    The paths are None where reading is better left to Spark.
    """
    reader = spark.read.schema(schema).options(**STRICT_READING)
    scan, files = reader.parquet(folder), []
    with suppress(Exception):  # not every server tells; the receipts are then read by a job
        files = scan.inputFiles()
    local = None
    if ".connect." in type(scan).__module__:
        # A Connect server lists a folder again for each query, and would not miss a file.
        names = (unquote(file.rpartition("/")[2]) for file in sorted(files))
        scan = reader.parquet(*(f"{folder}/{name}" for name in names)) if files else scan
    elif 0 < len(files) <= _FEW_FILES and files[0].startswith("file:"):
        local = [unquote(urlsplit(file).path) for file in files]
    return scan, files, local


@contextmanager
def explaining_losses(work_folder: str) -> Iterator[None]:
    """Turn Spark's failure to read a staged file into an error that says what to do."""
    try:
        yield
    except Exception as error:
        ours, lines = f"{urlsplit(work_folder).path}/stage-", []
        with suppress(Exception):  # the text comes from the JVM, which may be gone
            lines = [line for line in str(error).splitlines() if ours in unquote(line)]
        if any(sign in line for line in lines for sign in _READ_FAILURES):
            raise _incomplete(work_folder, "a file is missing or damaged") from error
        raise


def has_kind(kinds: Sequence[str]) -> str:
    """A condition in SQL. Text is used throughout, as each `Column` takes calls to the JVM."""
    return f"kind in ({', '.join(map(repr, kinds))})" if kinds else "false"


def _column(kind: str) -> str:
    return f"data_{kind}"


def _incomplete(folder: str, fault: str) -> ClugpError:
    return ClugpError(
        f"the intermediate data in {folder} is incomplete, since {fault}: give --work-dir "
        "(work_dir= in Python) a folder that all executors share and nothing else cleans, and rerun"
    )

"""A result in a folder: renamed into place where the driver can rename, else written in place."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame, SparkSession

from clugp_spark.filesystem import connect
from clugp_spark.filesystem.clients import Place, exists
from clugp_spark.filesystem.commit import WRITER, contents, publishing
from clugp_spark.filesystem.temporary import Scratch
from clugp_spark.progress import Progress
from clugp_spark.results import result_format
from clugp_spark.results.output import WRITE_PHASE, InPlaceStore, Store, with_seconds
from clugp_spark.results.parquet import parts_of, read_parts, write_part
from clugp_spark.results.report import Report
from clugp_spark.results.result_format import PARTS, REPORT, Frames

#: An empty file in each table's folder, by which it is known as ours when the report is gone.
_SIGNATURE = "_clugp"


@dataclass
class Folder(Store):
    spark: SparkSession
    name: str
    place: Place

    def check(self, overwrite: bool) -> None:
        if self.place.is_file():
            result_format.refuse_file(self.name)
        names = contents(self.place)
        whole = result_format.is_report(self.report_texts(), self.name)
        result_format.refuse_strangers(
            self.name, [name for name in names if not self._is_part(name)]
        )
        files = [f"{name}/{file}" for name in names for file in (self.place / name).walk()]
        result_format.refuse_strangers(self.name, result_format.strangers(files))
        if whole:
            result_format.refuse_existing(self.name, overwrite)
        elif not exists(self.place / WRITER):
            tables = [name for name in names if name != REPORT] or names
            unsigned = [name for name in tables if f"{name}/{_SIGNATURE}" not in files]
            result_format.refuse_strangers(self.name, unsigned)

    def try_writing(self) -> None:
        Scratch(self.place).close()

    def write(self, frames: Frames, report: Report, overwrite: bool) -> Report:
        progress = Progress()
        with publishing(self.place, REPORT, lambda: self.check(overwrite)) as new:
            with progress.phase(WRITE_PHASE):
                for part, frame in parts_of(frames, report).items():
                    write_part(new.uri, part, frame, report)
                    _refuse_unshared(new / part, self.name)
                    (new / part / _SIGNATURE).write("")
            report = with_seconds(report, progress)
            (new / REPORT / "part-00000.json").write(report.to_json() + "\n")
        return report

    def report_texts(self) -> list[str]:
        return result_format.report_texts(self.place)

    def read(self, parts: Collection[str]) -> Frames:
        return read_parts(self.spark, self.place.uri, parts)

    def _is_part(self, name: str) -> bool:
        return name in PARTS and not (self.place / name).is_file()


def _refuse_unshared(table: Place, output: str) -> None:
    """Spark reports success when executors write to disks of their own."""
    if all(result_format.is_side_file(name) for name in table.names()):
        raise OSError(f"the executors' files did not arrive, so {output} is not a shared folder")


@dataclass
class UnseenFolder(InPlaceStore):
    """A folder that only Spark's reader and writer can reach."""

    spark: SparkSession
    name: str

    def check(self, overwrite: bool) -> None:
        files = connect.list_files(self.spark, self.name)
        if files == [""]:
            result_format.refuse_file(self.name)
        whole = bool(files) and result_format.is_report(self.report_texts(), self.name)
        result_format.refuse_strangers(self.name, result_format.strangers(files))
        if whole:
            result_format.refuse_existing(self.name, overwrite)
        elif files and self.claimant() is None:
            result_format.refuse_strangers(self.name, files)

    def report_texts(self) -> list[str]:
        return connect.read_texts(self.spark, self._path(REPORT), "*.json")

    def read(self, parts: Collection[str]) -> Frames:
        return read_parts(self.spark, self.name.rstrip("/"), parts)

    def claim(self, run: str) -> None:
        connect.write_text(self.spark, self._path(WRITER), run)
        connect.empty(self.spark, self._path(REPORT))

    def claimant(self) -> str | None:
        claims: Sequence[str] = connect.read_texts(self.spark, self._path(WRITER), "part-*")
        return "".join(claims).strip() or None

    def write_part(self, part: str, frame: DataFrame, report: Report) -> None:
        write_part(self.name.rstrip("/"), part, frame, report)

    def drop_part(self, part: str) -> None:
        if connect.list_files(self.spark, self._path(part)):
            connect.empty(self.spark, self._path(part))

    def write_report(self, run: str, report: Report) -> None:
        connect.write_json(self.spark, self._path(REPORT), report.to_dict())

    def _path(self, part: str) -> str:
        return f"{self.name.rstrip('/')}/{part}"

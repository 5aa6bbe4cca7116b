"""The output folders of `run`, `compare` and `generate`, replaced as safely as a result.

A hidden manifest names the command and lists the files that it wrote.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from clugp_spark.errors import ClugpError, InputError
from clugp_spark.filesystem import connect
from clugp_spark.filesystem.access import locate
from clugp_spark.filesystem.commit import contents, publishing, torn_entries
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.interface import FsPath
from clugp_spark.filesystem.paths import AnyPath, is_table, path_text
from clugp_spark.filesystem.temporary import Scratch
from clugp_spark.results import result_format
from clugp_spark.results.output import rows_lost
from clugp_spark.results.overlap import refuse_overlap
from clugp_spark.results.parquet import read_like
from clugp_spark.results.recount import written_rows

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_MANIFEST = "_clugp"


@dataclass(frozen=True)
class SideOutput:
    """A checked output. Get one from `check_side_output` before the work, and write it once."""

    name: str
    command: str
    overwrite: bool
    #: None where only Spark's reader and writer reach.
    folder: FsPath | None

    def write_parquet(self, frame: "DataFrame", rows: int) -> None:
        """Nothing is published unless all of its `rows` have arrived."""
        with failing_as(ClugpError, f"could not write {self.name}"):
            if self.folder is None:
                frame.write.mode("append").parquet(self.name)
                if fault := _shortfall(read_like(frame, self.name).count(), rows):
                    connect.empty(frame.sparkSession, self.name)
                    raise rows_lost(self.name, fault, "it is left empty")
                return
            with self.replacing() as new:
                frame.write.parquet(new.uri)
                if fault := _shortfall(written_rows(new, frame), rows):
                    raise rows_lost(self.name, fault, "what was there before is unchanged")

    def write_texts(self, texts: dict[str, str]) -> None:
        """Write small files, by name."""
        with self.replacing() as new:
            for name, text in texts.items():
                (new / name).write(text)

    @contextmanager
    def replacing(self) -> Iterator[FsPath]:
        """Give a new folder to fill, which then replaces the output."""
        if (folder := self.folder) is None:
            raise InputError(f"this session cannot put files in {self.name}: name a local folder")
        with (
            failing_as(ClugpError, f"could not write {self.name}"),
            publishing(folder, _MANIFEST, lambda: self.check(folder)) as new,
        ):
            yield new
            (new / _MANIFEST).write(json.dumps({self.command: new.names()}))

    def check(self, folder: FsPath) -> None:
        if folder.is_file():
            result_format.refuse_file(self.name)
        written = self._manifest(folder)
        known = {*torn_entries(folder), *([*written, _MANIFEST] if written else [])}
        names = [name for name in contents(folder) if not fnmatchcase(name, ".*.crc")]
        result_format.refuse_foreign(self.name, [name for name in names if name not in known])
        if written:
            result_format.refuse_existing(self.name, self.overwrite)

    def _manifest(self, folder: FsPath) -> list[str]:
        try:
            return list(json.loads((folder / _MANIFEST).read())[self.command])
        except (OSError, ValueError, KeyError, TypeError):
            return []


def _shortfall(found: int, rows: int) -> str | None:
    return None if found == rows else f"{found:,} of {rows:,} rows arrived"


def check_side_output(
    spark: "SparkSession | None",
    output: AnyPath,
    command: str,
    overwrite: bool,
    inputs: Sequence[str] = (),
) -> SideOutput:
    """Only what the same `command` wrote is replaced. With no session, the folder is local."""
    name = path_text(output)
    if is_table(name):
        raise InputError(f"clugp {command} writes a folder, not a table: name a folder")
    with failing_as(InputError, f"cannot write to the output {name}"):
        refuse_overlap(spark, name, inputs)
        checked = SideOutput(name, command, overwrite, locate(spark, name))
        if checked.folder is not None:
            checked.check(checked.folder)
            Scratch(checked.folder).close()
        elif spark is None:
            raise InputError(f"clugp {command} writes to a local folder, and {name} is not one")
        elif connect.list_files(spark, name):
            raise InputError(
                f"the output {name} exists, and over Spark Connect there is no telling who wrote "
                "it: remove it, or choose another output"
            )
    return checked

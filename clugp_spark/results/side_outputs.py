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
from clugp_spark.filesystem.clients import Place
from clugp_spark.filesystem.commit import contents, publishing, torn_entries
from clugp_spark.filesystem.error_messages import failing_as
from clugp_spark.filesystem.paths import AnyPath, is_table, path_text
from clugp_spark.filesystem.temporary import Scratch
from clugp_spark.results import result_format
from clugp_spark.results.overlap import refuse_overlap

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
    place: Place | None

    def write_parquet(self, frame: "DataFrame") -> None:
        with failing_as(ClugpError, f"could not write {self.name}"):
            if self.place is None:
                frame.write.mode("append").parquet(self.name)
                return
            with self._replacing(self.place) as new:
                frame.write.parquet(new.uri)

    def write_texts(self, texts: dict[str, str]) -> None:
        """Write small files, by name."""
        if self.place is None:
            raise InputError(f"this session cannot put files in {self.name}: name a local folder")
        with (
            failing_as(ClugpError, f"could not write {self.name}"),
            self._replacing(self.place) as new,
        ):
            for name, text in texts.items():
                (new / name).write(text)

    def check(self, place: Place) -> None:
        if place.is_file():
            result_format.refuse_file(self.name)
        written = self._manifest(place)
        known = {*torn_entries(place), *([*written, _MANIFEST] if written else [])}
        names = [name for name in contents(place) if not fnmatchcase(name, ".*.crc")]
        result_format.refuse_strangers(self.name, [name for name in names if name not in known])
        if written:
            result_format.refuse_existing(self.name, self.overwrite)

    @contextmanager
    def _replacing(self, place: Place) -> Iterator[Place]:
        with publishing(place, _MANIFEST, lambda: self.check(place)) as new:
            yield new
            (new / _MANIFEST).write(json.dumps({self.command: new.names()}))

    def _manifest(self, place: Place) -> list[str]:
        try:
            return list(json.loads((place / _MANIFEST).read())[self.command])
        except (OSError, ValueError, KeyError, TypeError):
            return []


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
        if checked.place is not None:
            checked.check(checked.place)
            Scratch(checked.place).close()
        elif spark is None:
            raise InputError(f"clugp {command} writes to a local folder, and {name} is not one")
        elif connect.list_files(spark, name):
            raise InputError(
                f"the output {name} exists, and over Spark Connect there is no telling who wrote "
                "it: remove it, or choose another output"
            )
    return checked

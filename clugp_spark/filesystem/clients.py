"""Files and folders that the driver can handle itself: local ones, and Hadoop's through the JVM.

Only listings, renames and small texts pass through here. Every failure is an `OSError`.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from clugp_spark.filesystem.error_messages import explain


class Place(Protocol):
    @property
    def uri(self) -> str:
        """The name under which Spark writes here."""

    def __truediv__(self, name: str) -> "Place": ...

    def upward(self) -> Iterator["Place"]:
        """This place, and then the folders above it."""

    def modified(self) -> float | None:
        """The time of the last change in seconds, or None if nothing is here."""

    def is_file(self) -> bool: ...

    def names(self) -> list[str]:
        """What a folder holds; nothing if it is not there."""

    def walk(self) -> list[str]:
        """The files at any depth below a folder, relative to it."""

    def read(self) -> str: ...

    def write(self, text: str) -> None:
        """Write a file, and make the folders above it."""

    def make_folder(self, private: bool = False) -> None: ...

    def move_to(self, target: "Place") -> None:
        """Rename to a place where nothing is."""

    def remove(self) -> None:
        """Remove a file or a whole folder, if it is there."""

    def remove_if_empty(self) -> None: ...


def exists(place: Place) -> bool:
    return place.modified() is not None


@dataclass(frozen=True)
class LocalPlace:
    path: Path
    #: Empty where Spark must get the plain path, as for a Databricks volume.
    scheme: str = "file:"

    @property
    def uri(self) -> str:
        return self.scheme + self.path.as_posix()

    def __truediv__(self, name: str) -> "LocalPlace":
        return replace(self, path=self.path / name)

    def upward(self) -> Iterator["LocalPlace"]:
        return (replace(self, path=path) for path in (self.path, *self.path.parents))

    def modified(self) -> float | None:
        try:
            return self.path.lstat().st_mtime
        except (FileNotFoundError, NotADirectoryError):
            return None

    def is_file(self) -> bool:
        return self.path.exists() and not self.path.is_dir()

    def names(self) -> list[str]:
        try:
            return sorted(entry.name for entry in self.path.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []

    def walk(self) -> list[str]:
        return sorted(
            Path(folder, name).relative_to(self.path).as_posix()
            for folder, _, names in os.walk(self.path)
            for name in names
        )

    def read(self) -> str:
        return self.path.read_text(encoding="utf-8", errors="replace")

    def write(self, text: str) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(text, encoding="utf-8", newline="")

    def make_folder(self, private: bool = False) -> None:
        self.path.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)

    def move_to(self, target: Place) -> None:
        assert isinstance(target, LocalPlace)
        self.path.rename(target.path)

    def remove(self) -> None:
        if self.path.is_symlink() or not self.path.is_dir():
            self.path.unlink(missing_ok=True)
            return
        shutil.rmtree(self.path, ignore_errors=True)  # a cancelled task may be busy in it
        if self.path.exists():
            shutil.rmtree(self.path)

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            self.path.rmdir()


@dataclass(frozen=True)
class HadoopPlace:
    jvm: Any
    system: Any
    uri: str

    def __truediv__(self, name: str) -> "HadoopPlace":
        return replace(self, uri=f"{self.uri.removesuffix('/')}/{name}")

    def upward(self) -> Iterator["HadoopPlace"]:
        yield self
        with self._path() as path:
            above = None if path.isRoot() else replace(self, uri=path.getParent().toString())
        if above is not None:
            yield from above.upward()

    def modified(self) -> float | None:
        status = self._status()
        return None if status is None else float(status.getModificationTime()) / 1000

    def is_file(self) -> bool:
        status = self._status()
        return status is not None and bool(status.isFile())

    def names(self) -> list[str]:
        with suppress(FileNotFoundError), self._path() as path:
            if not self.is_file():
                return sorted(entry.getPath().getName() for entry in self.system.listStatus(path))
        return []

    def walk(self) -> list[str]:
        found = []
        with suppress(FileNotFoundError), self._path() as path:
            depth, listing = path.depth(), self.system.listFiles(path, True)
            while listing.hasNext():
                names = listing.next().getPath().toUri().getPath().split("/")
                found.append("/".join(names[depth + 1 :]))
        return sorted(filter(None, found))

    def read(self) -> str:
        with self._path() as path:
            text = self.jvm.java.io.ByteArrayOutputStream()
            self.jvm.org.apache.hadoop.io.IOUtils.copyBytes(
                self.system.open(path), text, 8192, True
            )
            return str(text.toString("UTF-8"))

    def write(self, text: str) -> None:
        with self._path() as path:
            stream = self.system.create(path, True)
            try:
                stream.write(text.encode())
            finally:
                stream.close()

    def make_folder(self, private: bool = False) -> None:
        with self._path() as path:
            if not self.system.mkdirs(path):
                raise OSError(f"cannot make the folder {self.uri}")

    def move_to(self, target: Place) -> None:
        with self._path() as path:
            # Hadoop would move a folder into one that exists.
            new = self.jvm.org.apache.hadoop.fs.Path(target.uri)
            if exists(target) or not self.system.rename(path, new):
                raise OSError(f"cannot rename {self.uri} to {target.uri}")

    def remove(self) -> None:
        with self._path() as path:
            if not self.system.delete(path, True) and exists(self):
                raise OSError(f"cannot remove {self.uri}")

    def remove_if_empty(self) -> None:
        with suppress(OSError), self._path() as path:
            if not self.names():
                self.system.delete(path, False)

    def _status(self) -> Any:
        with suppress(FileNotFoundError), self._path() as path:
            return self.system.getFileStatus(path)
        return None

    @contextmanager
    def _path(self) -> Iterator[Any]:
        try:
            yield self.jvm.org.apache.hadoop.fs.Path(self.uri)
        except OSError:
            raise
        except Exception as error:
            cause = explain(error)
            raise (FileNotFoundError if "FileNotFound" in cause else OSError)(cause) from error

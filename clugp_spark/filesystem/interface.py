"""A file or folder that the driver can handle itself: a local one, or Hadoop's through the JVM.

Only listings, renames and small texts pass through here. Every failure is an `OSError`.
"""

from collections.abc import Iterator
from typing import Protocol


class FsPath(Protocol):
    @property
    def uri(self) -> str:
        """The name under which Spark writes here."""

    def __truediv__(self, name: str) -> "FsPath": ...

    def upward(self) -> Iterator["FsPath"]:
        """This path, and then the folders above it."""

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

    def make_folder(self, private: bool = False) -> None:
        """Only its owner can enter a private folder. Those above it are made as usual."""

    def move_to(self, target: "FsPath") -> None:
        """Rename to a path where nothing is."""

    def remove(self) -> None:
        """Remove a file or a whole folder, if it is there."""

    def remove_if_empty(self) -> None: ...


def exists(path: FsPath) -> bool:
    return path.modified() is not None

"""Where a command reads and writes."""

from typing import NamedTuple


class Paths(NamedTuple):
    input: str
    output: str
    overwrite: bool = False
    work_dir: str | None = None
    #: The stored result that an update starts from.
    previous: str | None = None

"""Where a command reads and writes."""

from typing import NamedTuple


class Locations(NamedTuple):
    input: str
    output: str
    overwrite: bool = False
    work_dir: str | None = None

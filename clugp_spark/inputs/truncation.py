"""Catches the cut files that Spark reads without complaint, where they are on this machine.

Spark passes over a file of no bytes, and takes a bzip2 file that ends between blocks for whole.
"""

from collections.abc import Iterable
from pathlib import Path

from clugp_spark.errors import InputError
from clugp_spark.inputs.read_errors import shown

#: Files of these kinds have a frame of some bytes even when they hold no rows.
_FRAMED = (".gz", ".bz2", ".parquet")
_SMALLEST = 14
_BZIP2_END = 0x177245385090


def refuse_cut_files(uris: Iterable[str]) -> None:
    for uri in uris:
        path = Path(shown(uri))
        is_checked = uri.startswith("file:") and path.suffix in _FRAMED and path.is_file()
        if is_checked and (path.stat().st_size < _SMALLEST or _lacks_bzip2_end(path)):
            raise InputError(f"cannot read {path}: it is truncated. Replace it, or leave it out")


def _lacks_bzip2_end(path: Path) -> bool:
    """The end mark is followed by a checksum of 32 bits, and by up to 7 bits of padding."""
    if path.suffix != ".bz2":
        return False
    with path.open("rb") as file:
        file.seek(-11, 2)
        tail = int.from_bytes(file.read(), "big")
    return all((tail >> (32 + padding)) % (1 << 48) != _BZIP2_END for padding in range(8))

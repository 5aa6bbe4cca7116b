"""The folders that hold compiled kernels, and the locks by which processes take turns to compile.

The locks only save work. Where a file system has none, each process compiles for itself.
"""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

#: Filled when an image or an archive is built, by conf/precompile.py, and only read afterwards.
PRECOMPILED = Path(__file__).with_name("precompiled")

_ANY_MODULE = "compiling.lock"
_modules_compiling: set[str] = set()


def precompiled() -> bool:
    """Whether this installation carries compiled kernels."""
    return PRECOMPILED.is_dir()


def cache_root() -> Path | None:
    """The first usable folder: `CLUGP_CACHE_DIR` alone if set, else the user's cache or temp.

    Machine code is run as it is found, so nobody else may be able to write there.
    """
    if sys.platform == "win32":
        return None
    for candidate in _candidates():
        with suppress(OSError):
            candidate.mkdir(mode=0o700, parents=True, exist_ok=True)
            found = candidate.lstat()
            private = found.st_uid == os.getuid() and not found.st_mode & 0o022
            if private and stat.S_ISDIR(found.st_mode) and os.access(candidate, os.W_OK):
                return candidate
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("CLUGP_CACHE_DIR"):
        yield Path(chosen)
        return
    with suppress(RuntimeError):  # the user has no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "clugp-spark"
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"clugp-spark-{os.getuid()}"


def compiling() -> bool:
    """Whether this process, or another that has the same cache folder, is compiling a kernel."""
    if not _modules_compiling and (root := cache_root()):
        try:
            with (root / _ANY_MODULE).open("a") as handle:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return bool(_modules_compiling)


@contextmanager
def turn_to_compile(module: str) -> Iterator[None]:
    """Wait while another process compiles in this module. It nests, for a kernel's callees."""
    with ExitStack() as held:
        if module not in _modules_compiling:
            _modules_compiling.add(module)
            held.callback(_modules_compiling.remove, module)
            if root := cache_root():
                for name, kind in (_ANY_MODULE, fcntl.LOCK_SH), (f"{module}.lock", fcntl.LOCK_EX):
                    with suppress(OSError):
                        fcntl.flock(held.enter_context((root / name).open("a+")), kind)
        yield

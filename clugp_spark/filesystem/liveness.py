"""Names for a run's private folders, which tell a later run whether their process has ended."""

import hashlib
import os
import re
import secrets
import socket
from contextlib import suppress
from pathlib import Path

#: Spark, pyarrow and Hive pass over names that start with an underscore.
PREFIX = "_clugp-run-"

_NAME = re.compile(PREFIX + r"([0-9a-f]{12})-(\d{1,9})-(\d+)-[0-9a-f]{8}")


def new_name() -> str:
    pid = os.getpid()
    return f"{local_prefix()}{pid}-{_birth(pid)}-{secrets.token_hex(4)}"


def local_prefix() -> str:
    """How the names that are chosen on this machine begin."""
    return f"{PREFIX}{_machine()}-"


def is_run_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def has_ended(name: str) -> bool | None:
    """Whether the process that chose this name is gone, or None if it cannot be seen from here."""
    owner = _NAME.fullmatch(name)
    if owner is None or owner[1] != _machine() or os.name != "posix":
        return None
    try:
        os.kill(int(owner[2]), 0)
    except ProcessLookupError:
        return True
    except PermissionError:  # another user's process, perhaps under a number used again
        return None
    return _birth(int(owner[2])) != owner[3]


def _machine() -> str:
    """The same for two processes only if a process number means the same to both."""
    marks = [socket.gethostname()]
    with suppress(OSError):
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256("".join(marks).encode()).hexdigest()[:12]


def _birth(pid: int) -> str:
    """When a process started, which tells it from a later one with its number. 0 if unknown."""
    try:
        status = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except OSError:
        return "0"
    return "ended" if status[0] in "ZX" else status[19]

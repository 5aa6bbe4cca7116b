"""The one line that is redrawn in a terminal or a notebook while a step runs."""

import logging
import os
import sys
import threading
from contextlib import suppress
from typing import TextIO

from clugp_spark.progress import log

try:
    from tqdm import tqdm
except ImportError:  # installed with --no-deps, as on Databricks: the log must do
    _AVAILABLE = False
else:
    _AVAILABLE = True

_WIDEST = 100


class Bar(logging.Filter):
    """As a filter of the log, it clears its line before a message is written there."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._lock = threading.Lock()
        self._drawn = 0

    def draw(self, title: str, done: int, total: int, seconds: float) -> None:
        width = self._width()
        ending = "|{bar}| {n}/{total} tasks, {elapsed}" if total else "{elapsed}"
        line = tqdm.format_meter(
            min(done, total),
            total,
            seconds,
            ncols=width,
            prefix=title[: max(10, width - 36)],
            ascii=not (self._stream.encoding or "").lower().startswith("utf"),
            bar_format="{desc} " + ending,
        )
        self._write(line)

    def clear(self) -> None:
        self._write("")

    def filter(self, record: logging.LogRecord) -> bool:
        self.clear()
        return True

    def _write(self, line: str) -> None:
        with self._lock, suppress(OSError, ValueError):  # the terminal may have gone
            if line or self._drawn:
                self._stream.write(f"\r{line.ljust(self._drawn)}" + ("" if line else "\r"))
                self._stream.flush()
            self._drawn = len(line)

    def _width(self) -> int:
        with suppress(OSError, ValueError):
            return min(_WIDEST, (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1)
        return _WIDEST


def open_bar() -> Bar | None:
    """None where nobody watches, or where the caller has set the log to warnings only."""
    if not _AVAILABLE or log.level > logging.INFO:
        return None
    if _in_notebook():
        return Bar(sys.stdout)  # a notebook shows standard error as an alarm
    watched = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return Bar(sys.stderr) if watched else None


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")

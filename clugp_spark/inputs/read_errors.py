"""Turns what Spark throws while it reads the input into an error that names the cause."""

import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from urllib.parse import unquote

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from clugp_spark.errors import InputError
from clugp_spark.filesystem.error_messages import explain

#: A classic PySpark has loaded Py4J by now. A client of Spark Connect may not have it at all.
SPARK_ERRORS: tuple[type[Exception], ...] = (
    PySparkException,
    getattr(sys.modules.get("py4j.protocol"), "Py4JJavaError", PySparkException),
)

_NAMED_FILE = re.compile(
    r"(?:error while reading file|Could not read footer for file:?|Malformed ORC file"
    r"|cannot be converted in file) (?:\w*FileStatus\{path=)?(\w+:/.*?)(?:;|\.\s|\.?$| SQLSTATE)",
    re.MULTILINE,
)
_REFUSED_IN_TASK = re.compile(r"^clugp_spark\.errors\.InputError: (.*)", re.MULTILINE)
_DAMAGE = re.compile(r"java\.io\.\w*Exception|\.io\.compress\.|java\.util\.zip|org\.apache\.orc\.")
_BAD_VALUE = re.compile(
    r"SQLSTATE: (?:22|P0)|USER_RAISED|Spark(?:Arithmetic|NumberFormat|DateTime|Runtime|ArrayIndex)"
    r"|\[(?:CAST_|DIVIDE_BY|ARITHMETIC_|CANNOT_PARSE)|PatternSyntax"
    r"|java\.lang\.\w+Exception.*\n\s+at org\.apache\.spark\.sql\.catalyst\.expressions"
)


@dataclass(frozen=True)
class Scan:
    """What is known of a scan of the input, for finding out why it failed."""

    where: str | None = None
    files: Sequence[str] = ()
    #: Reads some of `files`. Before Spark 4, an error in the middle of a file does not name it.
    reread: Callable[[Sequence[str]], DataFrame] | None = None

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Failures that are not the input's fault pass through as they are."""
        try:
            with _unlogged():
                yield
        except SPARK_ERRORS as error:
            said = str(error)
            if refused := _REFUSED_IN_TASK.search(said):
                raise InputError(refused[1]) from error
            if named := _NAMED_FILE.search(said):
                raise _unreadable(named[1], error) from error
            if self.where and _BAD_VALUE.search(said):
                raise InputError(f"--where {self.where!r} failed: {_cause(error)}") from error
            if _DAMAGE.search(said) and (damaged := self._damaged(self.files)):
                raise _unreadable(damaged, error) from error
            raise

    def _damaged(self, files: Sequence[str]) -> str | None:
        if not files or not self.reread:
            return None
        with suppress(*SPARK_ERRORS):
            self.reread(files).write.format("noop").mode("overwrite").save()
            return None
        half = len(files) // 2
        return self._damaged(files[:half]) or self._damaged(files[half:]) if half else files[0]


@contextmanager
def refusing(what: str, scan: Scan | None = None) -> Iterator[None]:
    """For opening and analysing, where whatever Spark objects to is the input or an option."""
    try:
        with (scan or Scan()).explained():
            yield
    except SPARK_ERRORS as error:
        raise InputError(f"{what}: {_cause(error)}") from error


def shown(uri: str) -> str:
    """A file's address as its owner would write it."""
    return re.sub(r"^file:/+", "/", unquote(uri))


def _cause(error: Exception) -> str:
    """Without Java's class name and the query's plan."""
    return re.sub(r"^\w+(?:Exception|Error): | ?SQLSTATE: \w+.*", "", explain(error))


def _unreadable(uri: str, error: Exception) -> InputError:
    return InputError(
        f"cannot read {shown(uri)}: it is truncated, corrupt, gone, or unlike the other files. "
        f"Replace it, or leave it out of the input. Spark says: {_cause(error)}"
    )


@contextmanager
def _unlogged() -> Iterator[None]:
    """PySpark 4 logs an error in a query with its Java stack trace before it raises it."""
    try:
        from pyspark.logger import PySparkLogger
    except ImportError:
        loggers = []
    else:
        loggers = [
            PySparkLogger.getLogger(f"{of}QueryContextLogger") for of in ("SQL", "DataFrame")
        ]
    nothing = logging.Filter("no logger has this name")
    for logger in loggers:
        logger.addFilter(nothing)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(nothing)

"""Says in one line what went wrong, given an error that carries Java and Python stack traces."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from clugp_spark.errors import ClugpError

_LONGEST = 600
_JAVA_CAUSE = re.compile(r"^(?:Caused by)?: (?:[\w$]+\.)+([\w$]+(?:: .*)?)$", re.MULTILINE)
_PYTHON_CAUSE = re.compile(r"^(?:\w+\.)*(\w*(?:Error|Exception)(?:: .*)?)$", re.MULTILINE)

_REMEDIES = {
    "No space left on device": "free some space, or move --work-dir or SPARK_LOCAL_DIRS",
    "OutOfMemoryError": "give Spark more memory, or use more --shards",
    "MemoryError": "lower --task-memory, or use more --shards",
    "exited unexpectedly": "if it ran out of memory, lower --task-memory or use more --shards",
    "OversizedAllocationException": (
        "the rows are very large, so lower spark.sql.execution.arrow.maxRecordsPerBatch"
    ),
    "WRITE_ANCIENT_DATETIME": (
        "set spark.sql.parquet.datetimeRebaseModeInWrite and "
        "spark.sql.parquet.int96RebaseModeInWrite to CORRECTED"
    ),
}


def explain(error: BaseException) -> str:
    """The root cause, and the remedy if one is known."""
    try:
        text = str(error).strip()
    except Exception:  # Py4J asks the JVM for the text, and the JVM may be gone
        text = ""
    if type(error).__name__ in ("Py4JError", "Py4JNetworkError", "ConnectionRefusedError"):
        return "the connection to Spark was lost; its JVM may have been killed"
    cause = _root_cause(text) or type(error).__name__
    remedy = next((remedy for sign, remedy in _REMEDIES.items() if sign in text), None)
    return f"{cause.rstrip('.')}; {remedy}" if remedy else cause


@contextmanager
def failing_as(kind: type[ClugpError], what: str) -> Iterator[None]:
    """Turn a failure of Spark or of a file system into one of the package's own errors."""
    try:
        yield
    except ClugpError:
        raise
    except Exception as error:
        raise kind(f"{what}: {explain(error)}") from error


def _root_cause(text: str) -> str:
    raised = _PYTHON_CAUSE.findall(text) if "Traceback (most recent" in text else []
    causes = _JAVA_CAUSE.findall(text)
    crashed = [cause for cause in causes if "exited unexpectedly" in cause]
    line: str = (raised or crashed or causes or [text.partition("\n")[0]])[-1]
    return line if len(line) <= _LONGEST else line[:_LONGEST] + " ..."

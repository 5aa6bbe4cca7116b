"""Times the phases of a run, and tells a listener of each step in them.

A phase is a key of a report's `seconds`. It is made of steps, which are what a user sees: one for
each time that the phase is entered.
"""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

log = logging.getLogger("clugp_spark")

_TITLES = {
    "read": "reading the edges",
    "cluster": "clustering",
    "game": "choosing partitions for clusters",
    "transform": "placing edges",
    "count": "counting replicas",
    "check vertices": "checking the vertex table",
    "write": "writing the result",
}


@dataclass
class RunningStep:
    number: int
    #: The step may add what it found, for the line that is logged at its end.
    title: str
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def __str__(self) -> str:
        return f"step {self.number}: {self.title}"


class StepLog:
    """Numbers the steps, and logs a line as each one ends."""

    def __init__(self) -> None:
        self.running: RunningStep | None = None
        self._steps = 0

    @contextmanager
    def step(self, title: str) -> Iterator[RunningStep]:
        if self.running:  # a step inside another is part of it
            yield RunningStep(self.running.number, title)
            return
        self._steps += 1
        step = self.running = RunningStep(self._steps, title)
        ending = "stopped after "
        try:
            with self.watching(step):
                yield step
            ending = ""
        finally:
            self.running = None
            log.info("%s (%s%.1f s)", step, ending, step.seconds)

    @contextmanager
    def watching(self, step: RunningStep) -> Iterator[None]:
        """What a subclass does for as long as a step runs."""
        yield


#: While this is set, it gets the steps of every `Progress`, so their numbers run on.
listener: ContextVar[StepLog | None] = ContextVar("listener", default=None)


class Progress:
    """Seconds by phase, in order of first appearance. A phase that recurs adds up."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._own_log = StepLog()
        self._seen: Counter[str] = Counter()

    @contextmanager
    def phase(self, name: str) -> Iterator[RunningStep]:
        """One step of a phase. `"cluster: merging clusters"` gives the step a title of its own."""
        phase, _, title = name.partition(": ")
        title = title or _TITLES.get(phase, phase)
        self._seen[title] += 1
        if self._seen[title] > 1:
            title += f", round {self._seen[title]}"
        with self.timing(phase), (listener.get() or self._own_log).step(title) as step:
            yield step

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Add to a phase's seconds some work that is too slight to be a step."""
        started = time.perf_counter()
        yield
        spent = time.perf_counter() - started
        self.seconds[phase] = round(self.seconds.get(phase, 0.0) + spent, 3)

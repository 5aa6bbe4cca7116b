"""What every component must survive: a result, an overwrite that is killed, and a second try."""

import signal
import time
from abc import ABC, abstractmethod
from contextlib import suppress

import psutil

from tests.platforms.graph import OPTIONS
from tests.platforms.processes import TIMEOUT, run, started

#: The first two runs use the quickest algorithm. Each k is less than the one before, so that a
#: partition that is left behind would show.
OLD, KILLED = ({"algorithm": "hash", "k": OPTIONS["k"] + more} for more in (2, 1))


class Lake(ABC):
    """A place that holds the input, the work folder and the output."""

    def __init__(self, folder, **variables):
        self.folder, self.variables = folder, variables

    @abstractmethod
    def partition_command(self, options):
        """Partitions the edges into the output, replacing what is there."""

    @abstractmethod
    def load_command(self):
        """Opens the output, and prints either the replication factor or why it cannot."""

    @abstractmethod
    def signs_of_writing(self):
        """A set that gets a new member when an overwrite is half way."""

    @abstractmethod
    def assignment(self):
        """The stored rows, as read by other code than the package's."""

    @abstractmethod
    def leftovers(self):
        """The intermediate files, in the work folder or in the output."""

    def partition(self, options):
        return run(self.partition_command(options), cwd=self.folder, **self.variables)

    def kill_an_overwrite(self):
        before, log = self.signs_of_writing(), self.folder / "killed.log"
        command, deadline = self.partition_command(KILLED), time.monotonic() + TIMEOUT
        with (
            log.open("w") as output,
            started(command, output, self.folder, **self.variables) as job,
        ):
            while self.signs_of_writing() <= before:
                assert job.poll() is None and time.monotonic() < deadline, log.read_text()[-8000:]
                time.sleep(0.005)
            for process in [psutil.Process(job.pid), *psutil.Process(job.pid).children(True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            assert job.wait() == -signal.SIGKILL

    def opens(self):
        printed = run(self.load_command(), None, self.folder, **self.variables)
        assert ("replication factor" in printed) != ("not a whole result" in printed), printed
        return "replication factor" in printed


def check_killed_overwrite(lake, local_assignment, after_kill=lambda: None):
    lake.partition(OLD)
    old = lake.assignment()
    assert _partitions(old) == set(range(OLD["k"]))

    lake.kill_an_overwrite()
    assert lake.leftovers(), "the run was not killed half way"
    if lake.opens() and (left := lake.assignment()) != old:  # the kill came after the last step
        assert _partitions(left) == set(range(KILLED["k"]))
        assert [row[:2] for row in left] == [row[:2] for row in old]
    after_kill()

    lake.partition(OPTIONS)
    assert lake.assignment() == local_assignment
    assert lake.leftovers() == []


def _partitions(rows):
    return {partition for *_, partition in rows}

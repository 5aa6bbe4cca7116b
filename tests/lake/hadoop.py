"""A lake that the command reaches through Hadoop's file API, under the URI `root`."""

import re

from tests.lake.overwrite import Lake
from tests.platforms.graph import as_flags
from tests.platforms.processes import ROOT


class HadoopLake(Lake):
    def __init__(self, folder, python, root, settings, **variables):
        defaults = "".join(f"{name} {value}\n" for name, value in settings.items())
        (folder / "spark-defaults.conf").write_text(defaults)
        super().__init__(folder, SPARK_CONF_DIR=folder, **variables)
        self.python, self.root = python, root

    def partition_command(self, options):
        command = [self.python, ROOT / "jobs/partition.py", f"{self.root}/edges"]
        command += [f"{self.root}/result", "--work-dir", f"{self.root}/work", "--overwrite"]
        return [*command, *as_flags(options)]

    def load_command(self):
        return [self.python, ROOT / "jobs/check_quality.py", f"{self.root}/result"]


class LogTail:
    """The lines of a server's log that match a pattern. Each call reads only what is new."""

    def __init__(self, path, pattern):
        self._path, self._pattern = path, re.compile(pattern)
        self._read, self._found = 0, set()

    def __call__(self):
        with self._path.open("rb") as log:
            log.seek(self._read)
            for line in log:
                if line.endswith(b"\n"):
                    self._read += len(line)
                    if self._pattern.search(line):
                        self._found.add(self._read)
        return set(self._found)

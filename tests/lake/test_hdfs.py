"""A real NameNode and DataNode, with the newest Spark as their client."""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.lake.hadoop import HadoopLake, LogTail
from tests.lake.overwrite import check_killed_overwrite
from tests.platforms.graph import assignment
from tests.platforms.processes import LOOPBACK, ROOT, free_port, run, serving

pytestmark = pytest.mark.lake

JARS = ROOT / "build/lake-jars/hdfs"
LOG_SETTINGS = """log4j.rootLogger=WARN,out
log4j.appender.out=org.apache.log4j.ConsoleAppender
log4j.appender.out.layout=org.apache.log4j.SimpleLayout
log4j.logger.org.apache.hadoop.hdfs.server.namenode.FSNamesystem.audit=INFO
"""


class Hdfs(HadoopLake):
    def __init__(self, folder):
        self.name_port, self.data_port = free_port(), free_port()
        super().__init__(folder, sys.executable, f"hdfs://{LOOPBACK}:{self.name_port}/lake", {})
        # The old result's first entry has been moved away.
        self._renames = LogTail(folder / "name/server.log", rb"cmd=rename\ssrc=/lake/result/[^_]")
        self._configure(folder / "classes")

    def _configure(self, classes):
        listeners = ("namenode.http-", "datanode.http.", "datanode.ipc.")
        settings = {f"dfs.{name}address": f"{LOOPBACK}:0" for name in listeners} | {
            "fs.defaultFS": f"hdfs://{LOOPBACK}:{self.name_port}",
            "hadoop.tmp.dir": self.folder / "disk",
            "dfs.datanode.address": f"{LOOPBACK}:{self.data_port}",
            "dfs.datanode.hostname": LOOPBACK,
            "dfs.replication": 1,
            "dfs.webhdfs.enabled": "false",
        }
        for page in ("hdfs", "datanode", "static"):
            (classes / "webapps" / page).mkdir(parents=True)
        entry = "<property><name>{}</name><value>{}</value></property>"
        entries = "".join(entry.format(*item) for item in settings.items())
        for name in ("core-site.xml", "hdfs-site.xml"):
            (classes / name).write_text(f"<configuration>{entries}</configuration>")
        (classes / "log4j.properties").write_text(LOG_SETTINGS)

    def java(self, main, *arguments):
        class_path = f"{self.folder / 'classes'}:{JARS}/*"
        return ["java", "-Xmx512m", "-cp", class_path, f"org.apache.hadoop.{main}", *arguments]

    def shell(self, *arguments):
        return run(self.java("fs.FsShell", *arguments))

    def modes(self):
        """The permissions of everything in the lake, by path."""
        rows = [line.split() for line in self.shell("-ls", "-R", "/lake").splitlines()]
        return {row[-1]: row[0] for row in rows if row and row[-1].startswith("/lake/")}

    def signs_of_writing(self):
        return self._renames()

    def assignment(self):
        copy = Path(tempfile.mkdtemp(dir=self.folder))
        self.shell("-get", "/lake/result/edges", copy)
        return assignment(copy)

    def leftovers(self):
        return [path for path in self.modes() if "_clugp-" in path]


@pytest.fixture
def hdfs(edges, tmp_path):
    lake = Hdfs(tmp_path)
    name_node = lake.java("hdfs.server.namenode.NameNode")
    data_node = lake.java("hdfs.server.datanode.DataNode")
    run([*name_node, "-format", "-nonInteractive"])
    with ExitStack() as servers:
        servers.enter_context(serving(name_node, tmp_path / "name", lake.name_port))
        servers.enter_context(serving(data_node, tmp_path / "data", lake.data_port))
        lake.shell("-mkdir", "/lake")
        report = lake.java("hdfs.tools.DFSAdmin", "-report")
        assert any("Live datanodes (1)" in run(report) for _ in range(30))
        lake.shell("-put", edges, "/lake/edges")
        lake.shell("-chmod", "700", "/lake/edges")
        yield lake


def test_a_killed_overwrite_and_the_copy_of_a_private_input(hdfs, local_assignment):
    modes = {}
    check_killed_overwrite(hdfs, local_assignment, after_kill=lambda: modes.update(hdfs.modes()))

    copies = [Path(p) for p in modes if p.startswith("/lake/work/") and p.endswith(".parquet")]
    assert copies
    for copy in copies:
        assert "drwx------" in [modes.get(str(folder)) for folder in copy.parents]

"""Delta tables through Sail, a Spark Connect server, from a client that has no py4j."""

import json
import uuid
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.lake.overwrite import Lake, check_killed_overwrite
from tests.platforms.graph import EDGES, FLAGS, as_flags, assignment
from tests.platforms.processes import CLIENT, LOOPBACK, activated, free_port, run, serving

pytestmark = pytest.mark.lake

IN_SESSION = Path(__file__).with_name("sail_session.py")


class Delta(Lake):
    def __init__(self, folder, port):
        super().__init__(folder)
        self.url = f"sc://{LOOPBACK}:{port}/;session_id={uuid.uuid4()}"
        self.work = ["--work-dir", folder / "work"]

    def clugp(self, *arguments):
        return [CLIENT / "bin/python", IN_SESSION, self.url, *arguments]

    def partition_command(self, options):
        flags = [*as_flags(options), "--overwrite", *self.work]
        return self.clugp("partition", self.folder / "tables/links", "table:graph", *flags)

    def load_command(self):
        return self.clugp("report", "table:graph")

    def _edge_table(self):
        return [log.parent for log in self.folder.glob("sail/*/graph-*/_delta_log")]

    def signs_of_writing(self):
        return {file for table in self._edge_table() for file in table.glob("*/*.parquet")}

    def assignment(self):
        (table,) = self._edge_table()
        rows = DeltaTable(table).to_pyarrow_table(engine="datafusion").to_pydict()
        return sorted(zip(rows["src"], rows["dst"], rows["partition_id"], strict=True))

    def leftovers(self):
        return list(self.folder.glob("work/**/*.parquet"))


@pytest.fixture
def delta(edges, tmp_path):
    """The input table's folder still holds the files of rows that have been deleted."""
    live = pq.read_table(edges)
    write_deltalake(tmp_path / "tables/links", live)
    deleted = live[:1000].set_column(2, "weight", pa.array([-1.0] * 1000))
    write_deltalake(tmp_path / "tables/links", deleted, mode="append")
    DeltaTable(tmp_path / "tables/links").delete("weight < 0")
    port = free_port()
    server = [CLIENT / "bin/sail", "spark", "server", "--ip", LOOPBACK, "--port", port]
    with serving(server, tmp_path / "sail", port, PATH=activated(CLIENT)):
        yield Delta(tmp_path, port)


def test_a_killed_overwrite_of_tables(delta, local_assignment):
    check_killed_overwrite(delta, local_assignment)


def test_plain_parquet_is_not_taken_for_delta(delta, edges, local_assignment):
    result = delta.folder / "result"
    printed = run(delta.clugp("partition", edges, result, *FLAGS, *delta.work, "--json"))
    (report,) = [json.loads(line) for line in printed.splitlines() if line.startswith("{")]
    assert (report["edges"], report["input"]["format"]) == (EDGES, "parquet")
    assert assignment(result) == local_assignment


@pytest.mark.parametrize("source", ["tables", "tables/links/*.parquet"])
def test_the_files_of_a_table_are_not_read_as_plain_parquet(delta, source):
    command = delta.clugp("partition", delta.folder / source, delta.folder / "result", *FLAGS)
    assert "read the table itself" in run([*command, *delta.work], status=2)

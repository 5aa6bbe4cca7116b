"""`clugp generate` and `clugp partition` as a user meets them."""

import json
import subprocess
import sys

import numpy as np
import pyarrow.dataset as ds
import pytest

from clugp_spark.cli.main import main
from clugp_spark.version import VERSION
from tests.cli.commands import refusal


def replication_factor(src, dst, partition):
    replicas = {*zip(src, partition, strict=True), *zip(dst, partition, strict=True)}
    return len(replicas) / len({*src, *dst})


def test_generate_and_partition(spark, tmp_path, capsys):
    graph, out, job = tmp_path / "graph", tmp_path / "out", tmp_path / "job.toml"
    main(["generate", str(graph), "--edges", "40000"])
    given = ds.dataset(graph).to_table()
    degree = np.unique(np.r_[given["src"], given["dst"]], return_counts=True)[1]
    assert len(given) == 40_000 and degree.max() > 20 * np.median(degree)

    job.write_text('k = 3\nseed = 9\ntask-memory = "2g"\njson = true\n')
    main(["partition", str(graph), str(out), "-k", "5", "--shards", "5", "--config", str(job)])
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert report == json.loads(next((out / "report").glob("*.json")).read_text())
    assert (report["version"], report["format_version"], report["moved_edges"]) == (
        VERSION,
        1,
        None,
    )
    assert [report["options"][name] for name in ("k", "seed", "task_memory")] == [5, 9, 2 << 30]
    assert all(
        said in printed.err for said in ("counting replicas", "hash partitioning", "cap of 8,400")
    )
    assert [len(list(folder.glob("*.parquet"))) for folder in out.glob("edges/p*")] == [1] * 5
    placed = ds.dataset(out / "edges", partitioning="hive").to_table().to_pydict()
    assert replication_factor(*placed.values()) == report["replication_factor"] < 1.2
    hashed = np.random.default_rng(0).integers(0, 5, 40_000)
    expected = replication_factor(placed["src"], placed["dst"], hashed)
    assert report["hash_replication_factor"] == pytest.approx(expected, rel=0.02)

    assert "--overwrite" in refusal(capsys, "partition", graph, out, "-k", 2)
    assert "origin" in refusal(
        capsys, "partition", graph, tmp_path / "o", "-k", 2, "--src", "origin"
    )


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "-k"),
        ("-k 0", "-k must be from 1"),
        ("-k 2 --imbalance 0.5", "--imbalance"),
        ("-k 2 --shards 0", "--shards"),
        ("-k 2 --task-memory lots", "such as 512m"),
        ("-k 2 --algorithm metis", "--algorithm"),
        ("-k 2 --vertex-imbalance 0.9", "--vertex-imbalance"),
        ("--previous old --algorithm hash", "--previous does not apply"),
        ("-k 2 --config absent.toml", "absent.toml"),
    ],
)
def test_wrong_options_are_refused(capsys, flags, said):
    assert said in refusal(capsys, "partition", "in", "out", *flags.split())


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("k = ", "not valid TOML"),
        ("shard = 2", "did you mean shards"),
        ('k = "2"', "whole number"),
        ("previous = true", "quoted text"),
        ('overwrite = "no"', "true or false"),
    ],
)
def test_a_wrong_job_file_is_refused(tmp_path, capsys, text, said):
    (tmp_path / "job.toml").write_text(text)
    assert said in refusal(capsys, "partition", "in", "out", "--config", tmp_path / "job.toml")


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"clugp {VERSION}\n")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "clugp_spark", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "partition" in done.stdout and "argparse" in imported
    assert not imported & {"pyspark", "numba", "numpy", "pyarrow", "matplotlib"}

import csv

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import clugp_spark as clugp
from clugp_spark.display.comparison import Trial, comparison_page, comparison_text
from tests.cli.commands import printed, refusal
from tests.display.examples import assignment, report_of
from tests.display.pages import Page

TRIALS = [
    Trial("hash", 4, 2.5, 1.2, 300, 263, False, 0.5, 1.05, 1, 1000, 90, 1.1),
    Trial("hash", 1024, 19.0, 5.12, 5, 2, False, 0.5, 1.05, 1, 1000, 90, 3.0),
    Trial("clugp", 4, 1.0123, 1.0, 250, 263, True, 12.0, 1.05, 1, 1000, 90, 2.25),
]


def test_the_table_ranks_the_algorithms_at_each_k():
    assert comparison_text(TRIALS).splitlines() == [
        "1,000 edges and 90 vertices (imbalance 1.05, 1 shard)",
        "",
        "algorithm      k  replication factor  balance  vertex balance  within cap  seconds",
        "clugp          4               1.012    1.000           2.250         yes     12.0",
        "hash           4               2.500    1.200           1.100          no      0.5",
        "hash       1,024              19.000    5.120           3.000          no      0.5",
    ]


@pytest.mark.parametrize("trials", [TRIALS, TRIALS[::2]], ids=["lines", "bars"])
def test_the_page_has_four_charts_of_every_algorithm(trials):
    page = Page(comparison_page(trials, "<script>x</script>"))
    assert page.tags.count("svg") == page.inside("text").count("clugp") == 4
    assert page.inside("h1")[0].endswith("<script>x</script>")
    assert page.self_contained


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-k", "4,x"], "-k must be whole numbers"),
        (["-k", ""], "-k must be whole numbers"),
        (["-k", "4,0"], "-k must be from 1"),
        (["-k", "4", "--algorithms", "hash,metis"], "not 'metis'"),
        (["-k", "4", "--algorithms", "hash,hdrf", "--batch-size", "9"], "does not apply"),
    ],
)
def test_wrong_flags_are_refused_before_any_work(tmp_path, capsys, flags, cause):
    assert cause in refusal(capsys, "compare", tmp_path / "in", tmp_path / "out", *flags)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_each_trial_has_the_figures_of_a_run_on_its_own(spark, tmp_path, capsys):
    src, dst = np.array([row[:2] for row in assignment(4, 600)], np.int64).T
    source, output, work = tmp_path / "edges.parquet", tmp_path / "out", tmp_path / "work"
    pq.write_table(pa.table({"src": src, "dst": dst}), source)
    command = ["compare", source, output, "-k", "5,2", "--algorithms", "hdrf,mint"]
    table = printed(capsys, *command, "--batch-size", 6400, "--seed", 3, "--work-dir", work)
    trials = list(csv.DictReader((output / "comparison.csv").read_text().splitlines()))
    assert [trial["algorithm"] + trial["k"] for trial in trials] == [
        "hdrf2",
        "hdrf5",
        "mint2",
        "mint5",
    ]
    for trial in trials:
        k = int(trial["k"])
        parts = clugp.partition_arrays(src, dst, k=k, algorithm=trial["algorithm"], seed=3)
        expected = report_of(list(zip(src, dst, parts.tolist(), strict=True)), k)
        assert float(trial["replication_factor"]) == expected.replication_factor
        assert float(trial["balance"]) == expected.balance
        assert float(trial["vertex_balance"]) == expected.vertex_balance
        assert f"{expected.replication_factor:.3f}" in table
    assert Page((output / "comparison.html").read_text()).tags.count("svg") == 4
    assert list(work.glob("*")) == []
    assert "--overwrite" in refusal(capsys, *command)

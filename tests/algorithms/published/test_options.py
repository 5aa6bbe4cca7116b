"""The options that only some algorithms take."""

import argparse

import pytest

from clugp_spark.cli.paper_flags import add_paper_flags
from clugp_spark.errors import InputError
from clugp_spark.options.partitioning import resolve_options

FLAGS = {
    "--max-cluster-volume=50": {"max_cluster_volume": 50},
    "--relative-weight=0.25": {"relative_weight": 0.25},
    "--no-splitting": {"splitting": False},
    "--placement=greedy": {"placement": "greedy"},
    "--batch-size=64": {"batch_size": 64},
    "--order-by=seen at": {"order_by": "seen at"},
    "--stream-order=bfs": {"stream_order": "bfs"},
}


def resolve(algorithm, *flags):
    parser = argparse.ArgumentParser()
    add_paper_flags(parser)
    return resolve_options({"k": 4, "algorithm": algorithm, **vars(parser.parse_args(flags))})


@pytest.mark.parametrize(("flag", "change"), FLAGS.items())
def test_a_flag_sets_its_option_alone(flag, change):
    assert vars(resolve("clugp-paper", flag)) == {**vars(resolve("clugp-paper")), **change}


@pytest.mark.parametrize("algorithm", ["clugp", "hdrf", "greedy", "dbh", "grid", "hash"])
@pytest.mark.parametrize("flag", FLAGS)
def test_another_algorithm_refuses_it_by_name(algorithm, flag):
    with pytest.raises(InputError, match=f"{flag.split('=')[0]} does not apply .* clugp-paper"):
        resolve(algorithm, flag)


def test_mint_takes_the_options_of_the_stream_and_not_those_of_clusters():
    assert resolve("mint", "--batch-size=64", "--stream-order=bfs").batch_size == 64
    with pytest.raises(InputError, match="--no-splitting does not apply to the algorithm mint"):
        resolve("mint", "--no-splitting")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_cluster_volume", 0),
        ("batch_size", 0),
        ("batch_size", 2.5),
        ("relative_weight", 1.1),
        ("relative_weight", float("nan")),
        ("splitting", "no"),
        ("placement", "random"),
        ("order_by", ""),
        ("stream_order", "dfs"),
    ],
)
def test_a_wrong_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"{name.replace('_', '-')} must be"):
        resolve_options({"k": 4, "algorithm": "clugp-paper", name: value})

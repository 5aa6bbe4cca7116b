"""Adjacency lists, METIS and DIMACS give their own edges, and nothing else passes for a list."""

import random

import networkx as nx
import pytest

from clugp_spark.errors import InputError
from tests.inputs.text_in_memory import pairs, parse

FAN = pairs("1-2 1-3 1-4 2-4 4-1 4-3")
NAMED = pairs("ann-bob ann-cy bob-cy cy-ann cy-bob")
ADJACENCY = {"format": "adjacency"}


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("#made by a tool\n# today\n1 2 3 4\n2 4\n3\n4 1 3\n", {"suffix": "adjlist"}),
        ("1 2 3 4\n2 4\n4 1 3\n", {"suffix": "adj"}),
        ("1\t2,3,4\n2\t4\n3\t\n4\t1,3\n", {}),
        ("1\t2;3;4\n2\t4\n3\n4\t1;3\n", {}),
        ("1: 2 3 4\n2: 4\n3:\n4: 1, 3\n", {}),
        ("1 -> 2 3 4\n2 -> 4\n4 -> 1 3\n", {}),
        ("1 [2, 3, 4]\n2 [4]\n3 []\n4 [1, 3]\n", {}),
        ('node,neighbors\n1,"[2, 3, 4]"\n2,[4]\n3,[]\n4,"[1, 3]"\n', {}),
        (",id,day,adj\n0,1,x,[2 3 4]\n1,2,x,[4]\n2,4,x,[1 3]\n", {}),
        ("src,dst\n1,2|3|4\n2,4\n3,\n4,1|3\n", {}),
        ("page,links\n1,2 3 4\n2,4\n4,1 3\n", {}),
        ("1,2,3,4\n2,4,,\n4,1,3,\n", ADJACENCY),
        ("1\t2 3 4\n2\t4\n4\t1 3\n", {}),
        ("1:2,3,4\n2:4\n4:1,3\n", {}),
        ('src,dst\n1,"(2, 3, 4)"\n2,"(4,)"\n3,()\n4,"(1, 3)"\n', {}),
        ("vertex others\n1 2 3 4\n2 4\n4 1 3\n", ADJACENCY),
        ("a title\n1 2 3\n1 4\n2 4\n4 1 3\n", {**ADJACENCY, "skip_lines": 1}),
    ],
)
def test_lists_of_numbers(text, given):
    parsed = parse(text, **given)
    assert (parsed.edges, parsed.bad, parsed.plan.id_types) == (FAN, [], ["integer"] * 2)


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("ann bob cy\nbob cy\ncy ann bob\n", {"suffix": "adjlist"}),
        ("ann\tbob,cy\nbob\tcy\ncy\tann,bob\n", {}),
        ("ann: bob, cy\nbob: cy\ncy: ann, bob\n", {}),
        ("u,friends\nann,\"['bob', 'cy']\"\nbob,['cy']\ncy,\"['ann', 'bob']\"\n", {"header": True}),
        ("ann,bob,cy\nbob,cy\ncy,ann,bob\n", ADJACENCY),
        ("ann\tbob\tcy\nbob\tcy\ncy\tann\tbob\n", ADJACENCY),
        ("ann~bob~cy\nbob~cy\ncy~ann~bob\n", {**ADJACENCY, "separator": "~"}),
    ],
)
def test_lists_of_names(text, given):
    parsed = parse(text, **given)
    assert (parsed.edges, parsed.bad) == (NAMED, [])


def test_what_networkx_writes_comes_back():
    graph = nx.gnm_random_graph(900, 4000, seed=1, directed=True)
    parsed = parse("\n".join(nx.generate_adjlist(graph)), "adjlist", 100, split_rows=250)
    assert parsed.edges == sorted((str(src), str(dst)) for src, dst in graph.edges)
    grid = nx.grid_2d_graph(3, 4)
    for separator, data in ((" ", True), (" ", False), (",", False), ("\t", True)):
        parsed = parse("\n".join(nx.generate_edgelist(grid, separator, data)), "edgelist")
        assert parsed.edges == sorted((str(src), str(dst)) for src, dst in grid.edges)


def metis(graph, flags="", vertex_weights=0, comment=""):
    lines = [f"{len(graph)} {graph.size()} {flags}"]
    for vertex in sorted(graph):
        weight = flags.split()[0].endswith("1") if flags else False
        cells = [f"{other + 1}" + f" {vertex + other}" * weight for other in graph[vertex]]
        lines.append(" ".join(["99999"] * vertex_weights + cells))
    return comment + f"\n{comment}".join(lines) + "\n"


@pytest.mark.parametrize(
    ("flags", "vertex_weights", "comment"),
    [
        ("", 0, ""),
        ("0", 0, "% a\n"),
        ("1", 0, ""),
        ("010", 1, ""),
        ("011 3", 3, ""),
        ("111", 2, ""),
    ],
)
def test_metis_with_weights_comments_and_isolated_vertices(flags, vertex_weights, comment):
    graph = nx.gnm_random_graph(300, 350, seed=2)
    parsed = parse(metis(graph, flags, vertex_weights, comment), "graph", 64, split_rows=100)
    rows = [(u + 1, v + 1, u + v) for u, v in graph.to_directed().edges]
    width = len(parsed.plan.layout.names)
    assert width == 2 + (flags.split() or [""])[0].endswith("1")
    assert sorted(parsed.rows) == sorted(tuple(map(str, row[:width])) for row in rows)


def test_an_edge_list_may_be_called_graph():
    assert parse("1 2\n2 3\n3 1\n", "graph").edges == pairs("1-2 2-3 3-1")
    with pytest.raises(InputError, match="--skip-lines 1"):
        parse("3 3\n1 2\n2 3\n3 1\n", "graph")


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        ("c roads\np sp 3 2\nc\na 1 2 7\na 2 3 -8\n", ("weight",), [("7",), ("-8",)]),
        ("p edge 3 2\nn 1 5\ne 1 2\n\ne 2  3\n", (), [(), ()]),
        ("p max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 5\n", ("capacity",), [("4",), ("5",)]),
        ("p min 3 2\na 1 2 0 4 1\na 2 3 0 5 2\n", ("lower", "capacity", "cost"), ["041", "052"]),
        ("c PACE\np tw 3 2\n1 2\n2 3\n", (), [(), ()]),
    ],
)
def test_dimacs(text, names, rows):
    parsed = parse(text, split_rows=3)
    assert parsed.plan.layout.names == ("src", "dst", *names)
    assert parsed.rows == [("1", "2", *rows[0]), ("2", "3", *rows[1])]


RING = metis(nx.cycle_graph(6))


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        (RING[:-4], {"suffix": "graph"}, "5 lines list 10 neighbours.*truncated"),
        (RING + "1 2\n", {"format": "metis"}, "more lines than vertices"),
        ("2 1\n1\n0\n", {"format": "metis"}, "vertex 2 has the neighbour 0"),
        ("2 1 1\n2 5\n1\n", {"format": "metis"}, "vertex 2 lacks a weight"),
        ("src dst\n1 2\n", {"format": "metis"}, "does not start with"),
        (RING, {"suffix": "graph", "others": [RING]}, r"give one.*f1\.graph"),
        ("p sp 3 2\na 1 2 7\n", {}, "announces.* 2 edges, but it has 1"),
        ("p sp 3 3\na 1 2 7\na 2 1 7\na 2\n", {}, "'a 2' is no edge"),
        ("p cnf 3 1\n1 2 0\n", {}, "formula"),
        ("1 2:0.5 3:0.1\n2 3:0.5\n", ADJACENCY, "more than ids"),
        ('src,dst\n1,"[(2, 0.5)]"\n', {}, "more than ids"),
        ("1 2 2 3\n2 1 3\n3 0\n4 1 1\n", ADJACENCY, "count its neighbours"),
        ("1 2\n2 {}\n3 {}\n2 1\n3 {}\n", ADJACENCY, "count its neighbours"),
        ("0 1 1\n1 0 0\n0 1 0\n", {}, "adjacency matrix"),
        ("0,.5,2,0\n1,0,0,0\n0,3,0,1\n0,0,9,0\n", {}, "adjacency matrix"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,0,1,0\n", {}, "adjacency matrix"),
        ("a b c\n0 1 1\n1 0 0\n0 1 0\n", {}, "adjacency matrix"),
        ("0 0 1 2\n1 2 2 3\n", {}, "edge in each column"),
        ("0,1,2,3,4,5\n7,7,8,9,9,6\n8,9,9,6,7,7\n", {}, "edge in each column"),
        ("0,1,2\n0,1,1\n1,0,0\n0,1,0\n", {}, "adjacency matrix"),
        ("0 1 2\n1 2 0\n", {}, "edge in each column"),
        ("1 2\n2 {}\n3 {}\n2 0\n", {}, "on several lines"),
        ("3 3 1\n2 5 3 6\n1 5 3 7\n1 6 2 7\n", {}, "--format metis"),
        ("(0, 0) (0, 1) (1, 0)\n(0, 1) (1, 1)\n", ADJACENCY, "tuples"),
        ('src,dst\n"[2, 3]",1\n"[1, 3]",2\n', {}, "sources are lists"),
        ("(1, 2)\n(2, 3)\n", {}, "does not look like an edge list"),
        ("t # 0\nv 0 1\nv 1 1\ne 0 1 0\n", {}, "gSpan"),
    ],
)
def test_refusals_name_the_real_cause(text, given, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, **given)


TRIANGLE = "1 2\n2 3\n3 1\n"
PADDED = "1,2,3,4\n2,4,,\n3,1,2,\n4,1,,\n"
PAJEK = '% a note\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n' + TRIANGLE


@pytest.mark.parametrize(
    ("text", "flag", "settled", "edges"),
    [
        ("3 3\n" + TRIANGLE, "--skip-lines", {"skip_lines": 1}, "1-2 2-3 3-1"),
        ("3 3\n" + TRIANGLE, "--skip-lines 0", {"skip_lines": 0}, "1-2 2-3 3-1 3-3"),
        ("# n m\n9 2\n1 2 .5\n2 3 .5\n", "--skip-lines 2", {"skip_lines": 2}, "1-2 2-3"),
        ("3 3 2\n1 2 5\n2 3 5\n", "--skip-lines 1", {"skip_lines": 1}, "1-2 2-3"),
        ("3,2\n70,80\n80,90\n", "--skip-lines 1", {"skip_lines": 1}, "70-80 80-90"),
        ("3 2\n1 2\n2 1\n2 3\n3 2\n", "--skip-lines 1", {"skip_lines": 1}, "1-2 2-1 2-3 3-2"),
        (PAJEK, "Pajek.*--skip-lines 6", {"skip_lines": 6}, "1-2 2-3 3-1"),
        ("3 2\n2\n1 3\n2\n", "--format metis", {"format": "metis"}, "1-2 2-1 2-3 3-2"),
        ("1 2 4\n2 3 1\n3 4 2\n4 1 3\n", "adjacency", ADJACENCY, "1-2 1-4 2-3 2-1 3-4 3-2 4-1 4-3"),
        ("1 2 4\n2 3 1\n3 4 2\n4 1 3\n", "edgelist", {"format": "edgelist"}, "1-2 2-3 3-4 4-1"),
        ("1\t2 5\n2\t3 7\n", "--format edgelist", {"format": "edgelist"}, "1-2 2-3"),
        (PADDED, "adjacency", ADJACENCY, "1-2 1-3 1-4 2-4 3-1 3-2 4-1"),
        (f"v,n1,n2,n3\n{PADDED}", "adjacency", ADJACENCY, "1-2 1-3 1-4 2-4 3-1 3-2 4-1"),
        ("1\t2,3\n1\t4\n", "--format adjacency", ADJACENCY, "1-2 1-3 1-4"),
        ("1\t2,300\n2\t4\n", "--format edgelist", {"format": "edgelist"}, "1-2,300 2-4"),
    ],
)
def test_doubt_names_the_flag_that_settles_it(text, flag, settled, edges):
    with pytest.raises(InputError, match=flag):
        parse(text)
    assert parse(text, **settled).edges == pairs(edges)


def test_a_long_metis_file_of_equal_degrees_is_no_edge_list():
    with pytest.raises(InputError, match="--format metis"):
        parse(metis(nx.random_regular_graph(4, 2500, seed=3)))


def test_many_misshapen_rows_are_a_wrong_layout_and_cannot_be_skipped():
    text = "\n".join(" ".join(map(str, range(n, n + 2 + n % 4))) for n in range(60))
    with pytest.raises(InputError, match=r"f0\.txt.*layout is wrong.*--format adjacency") as error:
        parse(text, on_bad_rows="skip")
    assert "on-bad-rows" not in str(error.value)
    assert len(parse(text, format="edgelist").bad) > 30
    with pytest.raises(InputError, match=r"target id is empty.*layout is wrong"):
        parse("src,dst,page\n1,2,3\n" + "1,,2\n" * 9, on_bad_rows="skip")


@pytest.mark.parametrize("further", range(4))
def test_random_edge_lists_raise_no_suspicion(further):
    draw = random.Random(further)
    for size in (8, 12, 40, 2100):
        rows = [[str(draw.randrange(size)) for _ in range(2 + further)] for _ in range(size)]
        assert len(parse("\n".join(map(" ".join, rows))).rows) == size

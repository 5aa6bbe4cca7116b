"""A BVGraph is decoded from a stream of bytes, in pieces, whatever its codes."""

import random
from contextlib import suppress

import numpy as np
import pyarrow.parquet as pq
import pytest

from clugp_spark.errors import InputError
from clugp_spark.inputs.bvgraph_stream import (
    check_properties,
    cut_pieces,
    parse_properties,
    piece_edges,
)
from tests.inputs.bvgraph_encoder import code, edges_of, encode, web_like

LISTS = web_like(300, random.Random(1))


def decode(data, text, chunk=37, size=50):
    """Also gives the most edges in a piece."""
    properties = check_properties("g.graph", parse_properties(text.splitlines()))
    chunks = (data[at : at + chunk] for at in range(0, len(data), chunk))
    pieces = list(cut_pieces(chunks, properties, size))
    edges = np.hstack([piece_edges(piece, properties.coding) for piece in pieces])
    return edges.T, max(piece.edges for piece in pieces)


def test_the_encoder_writes_the_codes_of_the_literature():
    assert [code(name, 4, 3) for name in ("GAMMA", "DELTA", "ZETA")] == ["00101", "01101", "1101"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"window": 0, "min_interval": 0},
        {"window": 1, "min_interval": 2, "k": 1},
        {"window": 70, "k": 5, "flags": ["OUTDEGREES_DELTA", "REFERENCES_GAMMA", "BLOCKS_DELTA"]},
        {"flags": ["RESIDUALS_NIBBLE", "BLOCK_COUNT_UNARY", "OFFSETS_DELTA"]},
        {"flags": ["RESIDUALS_GOLOMB", "REFERENCES_DELTA", "BLOCK_COUNT_DELTA"]},
        {"flags": ["RESIDUALS_GAMMA"]},
    ],
)
def test_what_is_encoded_comes_back_in_small_pieces(settings):
    edges, largest = decode(*encode(LISTS, **settings))
    assert list(map(tuple, edges.tolist())) == edges_of(LISTS)
    assert largest <= 2 * max(map(len, LISTS))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("arcs=", "arcs=1", "announces"),
        ("nodes=300", "nodes=200", "makes no sense"),
        ("windowsize", "size", "no valid windowsize"),
        ("flags=", "flags=RESIDUALS_PI2", "unknown compression flag"),
        (".BVGraph", ".EFGraph", "EFGraph"),
    ],
)
def test_properties_that_do_not_fit(old, new, cause):
    data, text = encode(LISTS)
    with pytest.raises(InputError, match=f"g.graph.*{cause}"):
        decode(data, text.replace(old, new))


def test_damage_is_refused_or_stays_within_the_graph():
    data, text = encode(LISTS)
    for cut in (0, 100, len(data) - 1):
        with pytest.raises(InputError, match=r"ends at vertex.*truncated"):
            decode(data[:cut], text)
    draw, survivors = random.Random(2), []
    for at in draw.sample(range(len(data)), 100):
        with suppress(InputError):
            noise = draw.choice([bytes(20), draw.randbytes(20)])
            survivors.append(decode(data[:at] + noise + data[at + 20 :], text, 10**6, 10**4)[0])
    assert len(survivors) < 5
    assert all(0 <= edges.min() <= edges.max() < len(LISTS) for edges in survivors)


def test_a_published_graph_has_the_degrees_of_its_edge_list(shared):
    """The edge list has other ids, since it lacks the isolated vertices."""
    name = shared / "misread/dblp-2010"
    files = name.with_suffix(".graph").read_bytes(), name.with_suffix(".properties").read_text()
    edges, _ = decode(*files, chunk=1 << 18, size=1 << 18)
    table = pq.read_table(shared / "graphs/dblp-2010.parquet")
    for at, end in enumerate(("src", "dst")):
        degrees = (np.unique(ids, return_counts=True)[1] for ids in (edges[:, at], table[end]))
        assert np.array_equal(*map(np.sort, degrees))

"""Lays out each partition once, before the first iteration.

It is given, addressed to their partition, blocks of two kinds:

    edges      `src` and `dst`, the keys of the ends
    replicas   `key` and `master` of each vertex that is in other partitions too

A partition numbers its vertices by role, and by key within a role: first the inner ones, which no
other partition has, then the shared ones that it masters, then its mirrors, by master. It keeps

    graph        its edges, as the program wants them
    keys         the key of each vertex that it masters, inner or shared
    degrees      their out-degrees in the whole graph
    to_masters   its links as a mirror
    to_mirrors   its links as a master, with the shared vertices numbered from 0
"""

from collections.abc import Iterator

import numpy as np

from clugp_spark.flow.blocks import Block, by_kind, concatenate, scalars
from clugp_spark.kernels.numbering import count_labels, number_keys
from clugp_spark.kernels.types import Array, Int32s, Int64s
from clugp_spark.workloads.messages import link
from clugp_spark.workloads.program import Program
from clugp_spark.workloads.superstep import summarised

_INNER, _SHARED = -2, -1


def number_vertices(program: Program, partition: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Number a partition's vertices, and introduce its mirrors to their masters."""
    key, role, src, dst = _by_role(partition, blocks)
    inner, mastered = role.searchsorted([_SHARED, 0]).tolist()
    out_degree = count_labels(src, len(key)).astype(np.int64)
    yield Block("figures", partition, scalars(edges=len(src), vertices=mastered))
    yield Block("graph", partition, program.prepare(src, dst, len(key)))
    for kind, span in (("own_inner", slice(inner)), ("own_shared", slice(inner, mastered))):
        yield Block(kind, partition, {"key": key[span], "out_degree": out_degree[span]})
    to_masters = link(role[mastered:], np.arange(mastered, len(key)))
    yield Block("to_masters", partition, to_masters._asdict())
    yield from to_masters.send("mirror_keys", key)
    yield from to_masters.send("mirror_degrees", out_degree)


def _by_role(partition: int, blocks: Iterator[Block]) -> tuple[Int64s, Int32s, Int32s, Int32s]:
    """The key and the role of each vertex, and the numbered ends. A mirror's role is its master."""
    given = concatenate(blocks)
    master, nothing = given.get("master", np.empty(0, np.int32)), np.empty(0, np.int64)
    ends = (given.pop(name, nothing) for name in ("src", "dst", "key"))
    key, (src, dst, replicated) = number_keys(*ends)
    role = np.full(len(key), _INNER, np.int32)
    role[replicated] = np.where(master == partition, _SHARED, master)
    order = np.lexsort((key, role))
    number = np.empty(len(key), np.int32)
    number[order] = np.arange(len(key))
    return key[order], role[order], number[src], number[dst]


def meet_mirrors(program: Program, partition: int, blocks: Iterator[Block]) -> Iterator[Block]:
    """Link a partition's masters to their mirrors, and give every vertex its first value."""
    inbox = by_kind(blocks)
    if not inbox["graph"]:  # the vertex table and the edges disagree, which the driver will see
        return
    yield from inbox["graph"] + inbox["to_masters"]
    inner, shared = inbox["own_inner"][0].arrays, inbox["own_shared"][0].arrays
    mirrors = inbox["mirror_keys"]
    peer = np.array([block.sender for block in mirrors], np.int32)
    peer_of = peer.repeat([len(block.arrays["value"]) for block in mirrors])
    to_mirrors = link(peer_of, shared["key"].searchsorted(_values(mirrors)))
    yield Block("to_mirrors", partition, to_mirrors._asdict())

    degrees = {"inner": inner["out_degree"], "shared": shared["out_degree"].copy()}
    np.add.at(degrees["shared"], to_mirrors.vertex, _values(inbox["mirror_degrees"]))
    keys = {"inner": inner["key"], "shared": shared["key"]}
    yield Block("keys", partition, keys)
    yield Block("degrees", partition, degrees)
    first = program.start(partition, keys, degrees, to_mirrors)
    yield from summarised(partition, [*inbox["figures"], *first])


def _values(blocks: list[Block]) -> Array:
    return concatenate(blocks).get("value", np.empty(0, np.int64))

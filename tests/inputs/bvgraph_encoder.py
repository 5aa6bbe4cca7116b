"""Writes a BVGraph, plainly and slowly, with bits as text."""

from itertools import groupby

DEFAULTS = {
    "OUTDEGREES": "GAMMA",
    "REFERENCES": "UNARY",
    "BLOCK_COUNT": "GAMMA",
    "BLOCKS": "GAMMA",
    "RESIDUALS": "ZETA",
}


def binary(number, width):
    return format(number, "b").zfill(width) if width else ""


def minimal_binary(number, bound):
    width = bound.bit_length() - 1
    short = 2 ** (width + 1) - bound
    return binary(number, width) if number < short else binary(number + short, width + 1)


def code(name, number, k):
    tail = format(number + 1, "b")[1:]
    if name == "UNARY":
        return "0" * number + "1"
    if name in ("GAMMA", "DELTA"):
        return code("UNARY" if name == "GAMMA" else "GAMMA", len(tail), k) + tail
    if name == "GOLOMB":
        return code("UNARY", number // k, k) + minimal_binary(number % k, k)
    if name == "NIBBLE":
        *first, last = (binary(int(digit), 3) for digit in format(number, "o"))
        return "".join(f"0{digit}" for digit in first) + f"1{last}"
    least = 2 ** (len(tail) // k * k)
    return code("UNARY", len(tail) // k, k) + minimal_binary(number + 1 - least, least * (2**k - 1))


def natural(signed):
    return 2 * signed if signed >= 0 else -2 * signed - 1


def numbers_of(node, lists, window, min_interval):
    """The numbers that stand for one list, each with the part that it belongs to."""
    rest = lists[node]
    yield "OUTDEGREES", len(rest)
    if rest and window:
        shared = {
            back: set(rest) & set(lists[node - back]) for back in range(1, min(window, node) + 1)
        }
        back = max(shared, key=lambda back: len(shared[back]), default=0)
        back = back if back and shared[back] else 0
        yield "REFERENCES", back
        if back:
            copies = [id_ in shared[back] for id_ in lists[node - back]]
            blocks = ([0] * (not copies[0]) + [len(list(run)) for _, run in groupby(copies)])[:-1]
            yield "BLOCK_COUNT", len(blocks)
            yield from (("BLOCKS", length - (at > 0)) for at, length in enumerate(blocks))
            rest = [id_ for id_ in rest if id_ not in shared[back]]
    if rest and min_interval:
        runs = [
            [id_ for _, id_ in run] for _, run in groupby(enumerate(rest), lambda p: p[1] - p[0])
        ]
        runs = [run for run in runs if len(run) >= min_interval]
        yield "INTERVALS", len(runs)
        for at, run in enumerate(runs):
            yield "INTERVALS", run[0] - runs[at - 1][-1] - 2 if at else natural(run[0] - node)
            yield "INTERVALS", len(run) - min_interval
        rest = sorted(set(rest).difference(*runs))
    for at, id_ in enumerate(rest):
        yield "RESIDUALS", id_ - rest[at - 1] - 1 if at else natural(id_ - node)


def encode(lists, window=7, min_interval=4, k=3, flags=()):
    """The bytes of the .graph file, and the text of the .properties file."""
    codes = {**DEFAULTS, "INTERVALS": "GAMMA", **dict(flag.rsplit("_", 1) for flag in flags)}
    bits = "".join(
        code(codes[part], number, k)
        for node in range(len(lists))
        for part, number in numbers_of(node, lists, window, min_interval)
    )
    bits += "0" * (-len(bits) % 8)
    properties = (
        f"#BVGraph properties\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\n"
        f"nodes={len(lists)}\narcs={sum(map(len, lists))}\nwindowsize={window}\nzetak={k}\n"
        f"minintervallength={min_interval}\ncompressionflags={' | '.join(flags)}\n"
    )
    return int(bits, 2).to_bytes(len(bits) // 8, "big"), properties


def web_like(nodes, draw):
    """Lists that resemble their neighbours', with runs of ids, empty lists and one hub."""
    lists = [[]]
    for node in range(1, nodes):
        first = draw.randrange(nodes)
        ids = {id_ for id_ in draw.choice(lists[-5:]) if draw.random() < 0.7}
        ids |= {*range(first, min(nodes, first + draw.randrange(8))), draw.randrange(nodes), node}
        lists.append(sorted(ids) if draw.random() < 0.8 else [])
    lists[nodes // 2] = list(range(0, nodes, 2))
    return lists


def edges_of(lists):
    return [(src, dst) for src, targets in enumerate(lists) for dst in targets]

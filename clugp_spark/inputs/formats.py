"""Recognises the format of files: by their names, and else by their first bytes."""

import re
from collections.abc import Sequence

from clugp_spark.errors import InputError
from clugp_spark.inputs.read_errors import shown

TEXT = "text"
#: The formats that have a reader here, by suffix or by `--format`.
FORMATS = {
    **dict.fromkeys(["parquet", "parq", "pq"], "parquet"),
    **dict.fromkeys(["json", "jsonl", "ndjson"], "json"),
    **dict.fromkeys(["text", "txt", "csv", "tsv", "mtx", "edges", "edgelist"], TEXT),
    **dict.fromkeys(["adjacency", "adjlist", "metis", "dimacs"], TEXT),
    "orc": "orc",
}

_UNPACK = "unpack it, or compress it with gzip or bzip2"
_CONVERT = "save its edges as CSV or Parquet"
_FOREIGN = {
    rb"\x1f\x8b": "gzip data: give it a name that ends in .gz",
    rb"BZh\d1AY&SY": "bzip2 data: give it a name that ends in .bz2",
    rb"PK\x03\x04": f"a zip archive or a workbook: unpack it, or {_CONVERT}",
    rb"\xd0\xcf\x11\xe0": f"an Excel workbook: {_CONVERT}",
    rb"\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": f"an archive: {_UNPACK}",
    rb"(?s:.{257})ustar[\0 ]": f"a tar archive: {_UNPACK}",
    rb"Obj\x01": "Avro: add --format avro",
    rb"ARROW1|\x93NUMPY|SQLite format": f"in a format that Spark does not read: {_CONVERT}",
    rb"(?i)\s*<(?:\?xml|!doctype|html|graphml|gexf)": f"XML or a web page: {_CONVERT}",
    rb"(?i)(?:(?:[#%]|//).*\n|\n)*(?:(?:strict )?(?:di)?graph\b[\w\" \n]*[\[{]|Creator \")": (
        f"a graph description (DOT or GML) and no edge list: {_CONVERT}"
    ),
    rb"version https://git-lfs": "a Git LFS pointer: fetch the file itself",
}


def suffix(uri: str) -> str:
    """In lower case, and without that of a compression."""
    name = re.sub(r"\.(?:gz|bz2|deflate|snappy|lz4|zst)$", "", uri.rpartition("/")[2].lower())
    return name.rpartition(".")[2] if "." in name else ""


def format_by_name(uris: Sequence[str]) -> str | None:
    """None where the names do not tell."""
    example_of = {FORMATS.get(suffix(uri)): uri for uri in reversed(uris)}
    if len(example_of) > 1:
        first, second, *_ = map(shown, example_of.values())
        raise InputError(
            f"the input mixes kinds of files, such as {first} and {second}: choose the edges "
            "with a glob such as 'FOLDER/*.csv', or say with --format that all are of one kind"
        )
    return next(iter(example_of))


def format_by_content(uri: str, head: Sequence[bytes]) -> str:
    start = b"\n".join(head[:20]).lstrip(b"\r\n")
    for magic, verdict in _FOREIGN.items():
        if re.match(magic, start):
            raise InputError(f"{shown(uri)} is {verdict}")
    if suffix(uri) == "graph" and re.search(rb"[\1-\x08\x0e-\x19]", start):
        raise InputError(
            f"{shown(uri)} is not text, so not METIS. If it is WebGraph's BVGraph, put its "
            ".properties file beside it"
        )
    if re.match(rb"PAR1[\0-\x08\x15]", start):
        return "parquet"
    if re.match(rb"ORC(?![ -~\t]{3})", start):
        return "orc"
    narrow = start.replace(b"\0", b"").lstrip(b"\xff\xfe")
    return "json" if re.match(rb'[\s\[]*\{\s*"[^"]*"\s*:', narrow) else TEXT

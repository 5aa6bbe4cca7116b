"""Reads WebGraph's BVGraph from its `.graph` and `.properties` files, on any file system.

Spark has no reader that streams a binary file. Its text reader will do: it cuts the file wherever a
chosen byte occurs, and that byte is put back. One task cuts the stream into pieces, and then all
tasks decode them.
"""

import pickle
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from clugp_spark.errors import InputError
from clugp_spark.filesystem.paths import literal
from clugp_spark.flow.worker import map_in_arrow
from clugp_spark.inputs.bvgraph_stream import (
    PIECE_EDGES,
    Properties,
    check_properties,
    cut_pieces,
    parse_properties,
    piece_edges,
)
from clugp_spark.inputs.listing import Files, find_files
from clugp_spark.inputs.read_errors import SPARK_ERRORS, Scan, shown
from clugp_spark.inputs.validation import Rows, filtered
from clugp_spark.options.reading import ReadOptions

FORMAT = "bvgraph"

Batches = Iterable[pa.RecordBatch]

_CUT = "j"
_PIECES_IN_TASK = 4
#: What WebGraph keeps beside a graph.
_COMPANIONS = ("properties", "offsets", "obl", "ef", "md5sums", "stats", "urls", "fcl", "ids")


class Graph(NamedTuple):
    files: Files
    properties: Properties


def find_graph_files(spark: SparkSession, source: str, options: ReadOptions) -> Files:
    """As `find_files`, but a graph may be named as WebGraph's own tools name it."""
    source = re.sub(r"\.properties$", ".graph", source)
    if options.format == FORMAT:
        with suppress(InputError):
            return find_files(spark, f"{source}.graph", options.reader_options)
    return find_files(spark, source, options.reader_options)


def find_graph(files: Files, asked: str | None) -> Graph | None:
    """The BVGraph that the files are. A `.graph` file without properties may be METIS."""
    graphs = [uri for uri in files.uris if uri.endswith(".graph")]
    given = _properties_beside(files, graphs[0]) if graphs and asked in (None, FORMAT) else {}
    if "graphclass" not in given and "windowsize" not in given:
        if asked == FORMAT:
            raise InputError(
                f"{shown(files.uris[0])} is no BVGraph, which is a NAME.graph file with a "
                "NAME.properties file beside it"
            )
        return None
    others = (uri for uri in files.uris if not set(uri.split(".")[-2:]) & set(_COMPANIONS))
    if other := next((uri for uri in others if uri != graphs[0]), None):
        raise InputError(
            f"{files.source} has {shown(other)} beside the BVGraph {shown(graphs[0])}: "
            "give one .graph file as the input"
        )
    properties = check_properties(shown(graphs[0]), given)
    return Graph(replace(files, uris=graphs), properties)


def read_bvgraph(graph: Graph, options: ReadOptions) -> Rows:
    files, properties = graph
    stretches = files.load_some(files.uris, "text", lineSep=_CUT).select(
        F.col("value").cast("binary").alias("bytes"),
        F.col("_metadata.file_size").alias("size"),
        F.col("_metadata.file_block_start").alias("offset"),
        F.monotonically_increasing_id().alias("number"),
    )
    ordered = stretches.repartition(1).sortWithinPartitions("offset", "number")
    pieces = map_in_arrow(ordered, partial(_cut_task, properties), "node long, piece binary")
    tasks = 1 + properties.arcs // (PIECE_EDGES * _PIECES_IN_TASK)
    pieces = pieces.repartition(tasks, "node") if tasks > 1 else pieces
    edges = map_in_arrow(pieces, partial(_decode_task, properties), "src long, dst long")
    details = {"nodes": properties.coding.nodes, "arcs": properties.arcs}
    kept, origin = filtered(edges, options.where), F.lit(properties.file)
    return Rows(kept, FORMAT, Scan(options.where), origin, details=details)


def _properties_beside(files: Files, graph: str) -> dict[str, str]:
    path = literal(unquote(graph).removesuffix(".graph") + ".properties")
    credentials = {key: value for key, value in files.options.items() if "." in key}
    with suppress(*SPARK_ERRORS), Scan().explained():
        lines = files.spark.read.options(**credentials).text(path)
        return parse_properties(row[0] for row in lines.take(1000))
    return {}


def _chunks(batches: Batches) -> Iterator[bytes]:
    """The file's bytes. Only its size tells whether it ends with the byte that it was cut at."""
    done = 0
    for batch in filter(len, batches):
        chunk = _CUT.encode().join([*batch["bytes"].to_pylist(), b""])
        yield chunk[: batch["size"][0].as_py() - done]
        done += len(chunk)


def _cut_task(properties: Properties, batches: Batches) -> Batches:
    for piece in cut_pieces(_chunks(batches), properties):
        yield pa.RecordBatch.from_pydict({"node": [piece.node], "piece": [pickle.dumps(piece)]})


def _decode_task(properties: Properties, batches: Batches) -> Batches:
    for batch in batches:
        for piece in batch["piece"]:
            edges = piece_edges(pickle.loads(piece.as_py()), properties.coding)
            yield pa.RecordBatch.from_arrays(list(map(pa.array, edges)), ["src", "dst"])

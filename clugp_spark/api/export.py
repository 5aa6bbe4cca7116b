"""Writes a stored result in the form that a graph learning system takes."""

from pyspark.sql import SparkSession

from clugp_spark.display.progress_monitor import show_progress
from clugp_spark.errors import InputError
from clugp_spark.filesystem.paths import AnyPath, path_text
from clugp_spark.options.exporting import DEFAULT_NODE_TYPE, check_export
from clugp_spark.progress import Progress
from clugp_spark.results.dgl import META_FILE, assignment_lines, count_nodes, meta_text
from clugp_spark.results.loading import read_result
from clugp_spark.results.side_outputs import check_side_output


def export_dgl(
    spark: SparkSession,
    result: AnyPath,
    output: AnyPath,
    *,
    num_nodes: int | None = None,
    node_type: str = DEFAULT_NODE_TYPE,
    overwrite: bool = False,
) -> int:
    """Write the partition assignment folder of DGL and GraphStorm, and give the number of nodes.

    `result` is the path of a result that was made with `keep_together="target"`. Its ids must be
    from 0 to `num_nodes` - 1, which by default is the highest id. Ids that have no edge go to the
    partitions with the fewest nodes.
    """
    check_export(num_nodes, node_type)
    checked = check_side_output(spark, output, "export dgl", overwrite, [path_text(result)])
    frames, report = read_result(spark, result)
    nodes = count_nodes(frames.vertices, report, num_nodes)
    lines = assignment_lines(frames.vertices, report, nodes)
    with checked.replacing() as new, show_progress(spark), Progress().phase("write"):
        parts = new / "parts"
        lines.write.options(compression="none", maxRecordsPerFile="0").text(parts.uri)
        names = [name for name in parts.names() if name.startswith("part-")]
        if not names:
            raise InputError(f"the executors cannot reach {checked.name}: name a shared folder")
        (parts / names[0]).move_to(new / f"{node_type}.txt")
        parts.remove()
        (new / META_FILE).write(meta_text(report))
    return nodes

"""Reads edge tables as people have them, and says what it understood."""

from clugp_spark.inputs.read_paths import input_paths, paths_read_by
from clugp_spark.inputs.sources import from_frame, read_edges

__all__ = ["from_frame", "input_paths", "paths_read_by", "read_edges"]

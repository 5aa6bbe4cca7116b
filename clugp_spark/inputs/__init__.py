"""Reads edge tables as people have them, and says what it understood."""

from clugp_spark.inputs.listing import input_paths
from clugp_spark.inputs.sources import from_frame, read_edges

__all__ = ["from_frame", "input_paths", "read_edges"]

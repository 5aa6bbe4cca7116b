"""The options of an export."""

import re
from typing import Any

from clugp_spark.errors import InputError
from clugp_spark.options.partitioning import whole_number

#: What DGL calls the nodes of a graph that has one type of them.
DEFAULT_NODE_TYPE = "_N"
MAX_NODES = 1 << 40


def check_export(num_nodes: Any, node_type: Any) -> None:
    if num_nodes is not None:
        whole_number("num_nodes", num_nodes, 0, MAX_NODES)
    if not isinstance(node_type, str) or not re.fullmatch(r"\w[\w.-]{0,199}", node_type):
        raise InputError(
            "--node-type names a file, so it must be letters, digits, '_', '.' and '-', "
            f"such as paper, not {node_type!r}"
        )

"""How many Spark tasks a step gets.

The memory budget sets the number of a step's addresses. A task serves its addresses one after
another, so a small budget needs many addresses but no more tasks than the data is worth.
"""

_TASK_BYTES = 16 << 20
#: Even a little work gets this many tasks, if it has as many addresses.
_FEW_TASKS = 4


def tasks_for(addresses: int, size: int) -> int:
    """For a step that receives about `size` bytes in all."""
    return min(addresses, max(_FEW_TASKS, size // _TASK_BYTES))


def pieces(total: int, most: int) -> int:
    """The fewest pieces of at most `most` that make up `total`, and at least one."""
    return max(1, -(-total // most))

"""The `clugp` command, except that the task that writes the last partition's edges hangs."""

from clugp_spark.cli.main import main
from clugp_spark.results import folders

write_part = folders.write_part


def stall(folder, part, frame, report):
    nap = "java_method('java.lang.Thread', 'sleep', 100000L)"
    write_part(folder, part, frame.where(f"partition_id < {report.k - 1} or {nap} != ''"), report)


if __name__ == "__main__":
    folders.write_part = stall
    main()

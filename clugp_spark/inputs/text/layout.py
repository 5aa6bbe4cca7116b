"""What every way of writing a graph as text has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pyarrow as pa

from clugp_spark.inputs.end_names import Ends
from clugp_spark.inputs.text.file_survey import Survey
from clugp_spark.inputs.text.splits import Split
from clugp_spark.options.reading import ReadOptions


@dataclass(frozen=True)
class Layout(ABC):
    """What a task needs to parse any part of any file of the input."""

    format: ClassVar[str]
    #: Whether a task must get a whole file, from its first line on.
    needs_whole_file: ClassVar[bool] = False

    #: The file that the layout was recognised from.
    file: str

    @property
    def names(self) -> tuple[str, ...]:
        return "src", "dst"

    @property
    def ends(self) -> Ends:
        return 0, 1

    @property
    def is_bipartite(self) -> bool:
        return False

    @property
    def details(self) -> Mapping[str, Any]:
        """What was recognised, as JSON values."""
        return {}

    @abstractmethod
    def rows(self, split: Split) -> Iterator[pa.Table]:
        """The rows of a split, as `rows_table` makes them, in no particular order."""

    def fitted(self, survey: Survey) -> "Layout":
        """The layout that takes in what the other files have, or this one if they are alike."""
        return self

    @abstractmethod
    def check(self, survey: Survey, options: ReadOptions) -> None:
        """Refuse the input if all its lines contradict what the first ones suggested."""

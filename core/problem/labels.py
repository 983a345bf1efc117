"""The names of rows and columns."""

from collections.abc import Sequence
from typing import Any

from bdoa.arrays import Ints


class EdgeLabels(Sequence[str]):
    """Names such as `3-7` for the rows of a vertex cover, made only when one is asked for."""

    def __init__(self, ends: Ints) -> None:
        self._ends = ends

    def __len__(self) -> int:
        return len(self._ends)

    def __getitem__(self, index: Any) -> Any:
        ends = self._ends[index]
        return EdgeLabels(ends) if ends.ndim == 2 else f"{ends[0] + 1}-{ends[1] + 1}"

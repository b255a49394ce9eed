"""Putting a column together from the blocks of a file, some of which may hold it as numbers."""

import numpy as np
import polars as pl

from riskval.base.arguments import Floats


class ColumnBuilder:
    """A column's cells so far. `expected` is about the number of rows to come.

    Numbers go straight into one array, as memory that is touched once is what makes a large file
    quick to read.
    """

    def __init__(self, name: str, expected: int | None) -> None:
        self._name, self._expected = name, expected
        self._parts: list[tuple[slice, pl.Series | None]] = []
        self._numbers = np.empty(0)
        self.size = 0

    def add(self, cells: pl.Series) -> None:
        start = self._parts[-1][0].stop if self._parts else 0
        at = slice(start, start + len(cells))
        self.size += int(cells.estimated_size())
        if self._expected is None or cells.dtype == pl.String:
            self._parts.append((at, cells))
            return
        self._reserve(at.stop, max(self._expected, 2 * at.stop))
        np.concatenate([chunk.to_numpy() for chunk in cells.get_chunks()], out=self._numbers[at])
        self._parts.append((at, None))

    def _reserve(self, needed: int, ample: int) -> None:
        if needed > self._numbers.size:
            old, self._numbers = self._numbers, np.empty(ample)
            self._numbers[: old.size] = old

    def whole(self) -> tuple[pl.Series, Floats | None]:
        """The cells; and their values, if some came as numbers and the others are plain ones."""
        texts = [(at, cells) for at, cells in self._parts if cells is not None]
        if len(texts) < len(self._parts):
            self._reserve(end := self._parts[-1][0].stop, end)
            for at, cells in texts:
                self._numbers[at] = cells.cast(pl.Float64, strict=False).to_numpy()
            if all(np.isfinite(self._numbers[at]).all() for at, _ in texts):
                return pl.Series(self._name, self._numbers[:end]), self._numbers[:end]
        parts = (
            pl.Series(self._name, self._numbers[at]).cast(pl.String) if cells is None else cells
            for at, cells in self._parts
        )
        return pl.concat(parts), None

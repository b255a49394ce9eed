"""Users' files as checked columns."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from riskval.errors import InputError
from riskval.inputs import files
from riskval.inputs._wording import listing
from riskval.inputs.sources import Reading, Source, record


@dataclass(frozen=True)
class Table:
    """The columns in use, under the names that the spec gave."""

    numbers: dict[str | None, Any]
    keys: dict[str, Any]
    dates: dict[str, Any]
    texts: dict[str, Any]
    rows: int
    reading: Reading

    def place(self, i: int) -> str:
        """Where the value at index `i` stands in the file."""
        return f"{self.reading.name}, row {i + 2}"


def read_table(
    source: Source,
    base: str | Path,
    *,
    numbers: Sequence[str | None] = (),
    keys: Sequence[str] = (),
    dates: Sequence[str] = (),
    texts: Sequence[str] = (),
    other_numbers: bool = False,
) -> Table:
    """Read the named columns of a plain CSV file."""
    with files.open_source(source.file, base) as stream:
        raw = stream.read()
    frame, name = pl.read_csv(raw, infer_schema_length=None), files.file_name(source.file)
    named = [c for c in (*numbers, *keys, *dates, *texts) if c is not None]
    rest = [c for c in frame.columns if c not in named]
    if set(named) - set(frame.columns) or (None in numbers and len(rest) != 1):
        raise InputError(f"{name}: name a column among {listing(frame.columns)}.")
    reading = Reading(
        file=source.file,
        name=name,
        sha256=hashlib.sha256(raw).hexdigest(),
        size=len(raw),
        rows=frame.height,
        synthetic=files.is_synthetic(source.file),
        details=(("Format", "Delimited text"), ("Rows used", f"{frame.height:,}")),
    )
    wanted = [*numbers, *(rest if other_numbers else ())]
    return Table(
        {c: frame[c or rest[0]].cast(pl.Float64).to_numpy() for c in wanted},
        {c: frame[c].to_numpy() for c in keys},
        {c: frame[c].str.to_date().to_numpy() for c in dates},
        {c: frame[c].cast(pl.String).to_numpy() for c in texts},
        frame.height,
        record(reading),
    )

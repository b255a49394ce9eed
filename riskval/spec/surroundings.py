"""What an analysis learns of the rest of its report, and what it tells the rest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Surroundings:
    """The rest of an analysis's report.

    Attributes
    ----------
    base
        The folder that the spec's paths are relative to.
    entity
        The analysis's own.
    beside
        The analyses in its currency, each with its entity.
    earlier
        Its own results in the previous report, if that has any.
    same_unit
        Whether their amounts are in its currency.
    """

    base: Path
    entity: str | None
    beside: Sequence[tuple[str | None, Any]]
    earlier: Mapping[str, Any] | None
    same_unit: bool


@dataclass(frozen=True)
class StatedScr:
    """What an analysis calls the SCR, to be reconciled with the other analyses.

    Parameters
    ----------
    values
        The SCR; or that of each version of the model, the latest last.
    error
        Its standard error, if known.
    compares
        Whether the analysis compares versions of the model.

    Examples
    --------
    >>> StatedScr([1482.0], error=12.0).values[-1]
    1482.0
    """

    values: Sequence[float]
    error: float | None = None
    compares: bool = False

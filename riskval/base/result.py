"""What results share: strict JSON, a display, and a status that respects their caveats."""

from __future__ import annotations

import copy
import dataclasses
import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

import numpy as np

from riskval.base import display
from riskval.base.caveats import Caveat, collector, is_withheld
from riskval.base.status import Status
from riskval.errors import ArgumentError

_T = TypeVar("_T")


class Result:
    """Base of the frozen result dataclasses.

    A field declared with ``repr=False`` is working data, such as bootstrap replicates. It is left
    out of `to_dict`. As text, a result is its conclusion; Jupyter and Quarto add a small table.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Worst(Result):
    ...     loss: float
    >>> Worst(12.5).to_dict()
    {'loss': 12.5}
    """

    def __post_init__(self) -> None:
        if design := design_of(self):
            collector().designs.add(design)

    def to_dict(self) -> dict[str, Any]:
        """The fields under their Python names, as strict JSON values."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {f.name: plain(getattr(self, f.name), f.name) for f in fields if f.repr}

    def __str__(self) -> str:
        return display.presenter().conclusion(self)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return display.presenter().views(self)

    def _repr_html_(self) -> str | None:
        return self._repr_mimebundle_().get("text/html")


@dataclass(frozen=True)
class Rated(Result):
    """Base of a result with the fields `status` and `warnings`.

    It cannot be green while one of those caveats withholds green. It is then amber instead.

    Attributes
    ----------
    withheld
        Whether that has happened.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Worst(Rated):
    ...     status: Status
    ...     warnings: tuple[Caveat, ...]
    >>> found = Worst("green", (Caveat("old_export", "The export is a year old."),))
    >>> found.status, found.status_by_figures
    ('amber', 'green')
    """

    withheld: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        name, green, instead = self._words()
        status = "green" if vars(self)[name] == green else "other"
        if is_withheld(status, vars(self).get("warnings", ())):
            vars(self).update({name: instead, "withheld": True})

    def _words(self) -> tuple[str, str, str]:
        """The field that can be green, its value then, and its value when that is withheld."""
        return "status", "green", "amber"

    @property
    def status_by_figures(self) -> Status:
        """The status that the figures alone would give."""
        return "green" if self.withheld else self.status  # type: ignore[attr-defined]


class Judged(Rated):
    """A rated result with a `verdict` in words of its own. Withheld, that is "inconclusive"."""

    STATUSES: ClassVar[Mapping[str, Status]]

    def _words(self) -> tuple[str, str, str]:
        [green] = (word for word, status in self.STATUSES.items() if status == "green")
        return "verdict", green, "inconclusive"

    @property
    def status(self) -> Status:
        """What the verdict means: green, amber or red."""
        return self.STATUSES[vars(self)["verdict"]]

    @property
    def verdict_by_figures(self) -> str:
        """The verdict that the figures alone would give."""
        return self._words()[1] if self.withheld else vars(self)["verdict"]


class Bundle(Result):
    """A result, in the field `lead`, with others that support it. It has the caveats of the first.

    In results.json, the fields of `lead` stand beside the others.
    """

    lead: Any

    @property
    def status(self) -> Status:
        return self.lead.status

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        return getattr(self.lead, "warnings", ())

    def to_dict(self) -> dict[str, Any]:
        keys = super().to_dict()
        return keys.pop("lead") | keys


def by_figures(result: _T) -> _T:
    """The result as its figures have it, for wording. The finding then applies its caveats.

    Any rows within it keep their own statuses, since a table shows those as they stand.
    """
    if isinstance(result, Bundle):
        result = copy.copy(result)
        for name, member in vars(result).items():
            if isinstance(member, dict):
                vars(result)[name] = {key: by_figures(one) for key, one in member.items()}
            else:
                vars(result)[name] = by_figures(member)
    elif isinstance(result, Rated) and result.withheld:
        name, green, _ = result._words()
        result = copy.copy(result)
        vars(result)[name] = green
    return result


def design_of(result: object) -> tuple[bool, bool] | None:
    """Whether a result on scenarios used weights, and whether groups. None for any other."""
    weighted = getattr(result, "weighted", None)
    if not isinstance(weighted, bool):
        return None
    return weighted, bool(getattr(result, "n_groups", None))


def plain(value: Any, name: str = "results") -> Any:
    """`value` as strict JSON. An infinity becomes null; NaN is refused, as it hides a fault."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        if math.isnan(value):
            raise ArgumentError(f"{name} is not a number (NaN); use None for a missing figure.")
        return value if math.isfinite(value) else None
    if isinstance(value, Caveat):
        return value.message
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{name}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, name) for item in value]
    if hasattr(value, "spelling"):
        return value.spelling
    raise ArgumentError(f"{name} is a {type(value).__name__}, which JSON cannot hold.")

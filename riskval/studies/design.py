"""What a study is made of. Each study is a module with `experiments` and `summarise`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.result import Result
from riskval.studies.comparison import Comparison, Known

Setting = Literal["quick", "full"]
# By the key of each experiment: its figures, one row for each trial.
Trials: TypeAlias = Mapping[Any, Floats]

_PROBABILITIES = np.round(np.linspace(0, 1, 51), 2)


@dataclass(frozen=True)
class Experiment:
    """Independent trials, each a call of `trial` with a generator that gives a row of figures."""

    trial: Callable[[np.random.Generator], Sequence[float] | Floats]
    trials: int


@dataclass(frozen=True)
class Exhibit(Result):
    """Comparisons of one sort, as for a table of a paper. `against` names their reference."""

    id: str
    caption: str
    comparisons: Sequence[Comparison]
    unit: Literal["share", "number"] = "share"
    against: str = "Published"


@dataclass(frozen=True)
class Curve(Result):
    """A line of a paper's figure."""

    panel: str
    label: str
    x: Sequence[float]
    y: Sequence[float]


@dataclass(frozen=True)
class Study(Result):
    """The outcome of a study.

    `design` says what was simulated, `effort` sets its trials against the paper's, and `lesson`
    is what a user should take from it. A study that could not run has no exhibits.
    """

    title: str
    source: str
    design: str
    effort: str
    lesson: str
    exhibits: Sequence[Exhibit] = ()
    curves: Sequence[Curve] = ()

    @property
    def comparisons(self) -> list[Comparison]:
        """The rows of all exhibits."""
        return [row for exhibit in self.exhibits for row in exhibit.comparisons]

    @property
    def differences(self) -> list[Known]:
        """Each explanation that a row needs, once."""
        needed = [row.known for row in self.comparisons if row.difference and row.known]
        return list({known.title: known for known in needed}.values())

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"differences": [k.to_dict() for k in self.differences]}


def by_setting(setting: Setting, *, quick: int, full: int) -> int:
    """The count for this setting."""
    return full if setting == "full" else quick


def p_value_curve(panel: str, label: str, p_values: Floats) -> Curve:
    """The empirical distribution function of p-values."""
    shares = np.searchsorted(np.sort(p_values), _PROBABILITIES, side="right") / p_values.size
    return Curve(panel, label, _PROBABILITIES.tolist(), shares.tolist())

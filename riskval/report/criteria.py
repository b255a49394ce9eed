"""The keys that set a criterion: what a report calls each, who set it, and when it is loosened."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from riskval.base.words import listed, sentences
from riskval.report import numbers


@dataclass(frozen=True)
class Criterion:
    """A key of a kind that its status is judged by.

    Parameters
    ----------
    key
        The key. It also describes any that start with it, as "target" does "target of “Life”".
    label
        What a sentence calls it, if not by its key.
    share
        Whether it is shown as a percentage.
    looser
        What makes a green easier: a "higher" value, a "lower" one, or the value given here.
    technical
        True if it says how the figure is calculated, and not what the figure is compared with.

    Examples
    --------
    >>> Criterion("limit", looser="higher").is_loosened(400, 500)
    True
    """

    key: str
    label: str = ""
    share: bool = False
    looser: str | None = None
    technical: bool = False

    def is_loosened(self, old: Any, new: Any) -> bool:
        """Whether the change is known to make a green easier.

        Parameters
        ----------
        old, new
            The key's value in the earlier report, and now.

        Returns
        -------
        bool
            False too where the direction is not known.

        Examples
        --------
        >>> Criterion("target", looser="lower").is_loosened(1.5, 1.6)
        False
        """
        if self.looser in ("higher", "lower"):
            return bool(new > old if self.looser == "higher" else new < old)
        return bool(new == self.looser)


ALPHA = Criterion("alpha", "significance level", share=True)
CONFIDENCE_LEVEL = Criterion("confidence_level", share=True)
ESTIMATOR = Criterion("estimator", technical=True)
LEVEL = Criterion("level", share=True)
LIMIT = Criterion("limit", looser="higher")
MEASURE = Criterion("measure", technical=True)
TARGET = Criterion("target", share=True, looser="lower")
THRESHOLD = Criterion("threshold", share=True, looser="higher")
TOLERANCE = Criterion("tolerance", share=True, looser="higher")
# These describe a key of that name in any kind, unless the kind describes it itself.
_USUAL = ALPHA, CONFIDENCE_LEVEL, ESTIMATOR, LEVEL, LIMIT, MEASURE, TARGET, THRESHOLD, TOLERANCE


def described(key: str, own: Sequence[Criterion]) -> Criterion:
    """The description of a key, with its label filled in."""
    for one in (*own, *_USUAL):
        if key == one.key:
            return replace(one, label=one.label or key.replace("_", " "))
        if key.startswith(f"{one.key} "):
            return replace(one, label=key)
    return Criterion(key, key if " " in key else key.replace("_", " "))


def shown(criterion: Criterion, value: Any) -> str:
    """Its value within a sentence. Two numbers are a range."""
    if isinstance(value, list | tuple):
        items = [shown(criterion, item) for item in value]
        is_range = len(value) == 2 and not isinstance(value[0], str)
        return "–".join(items) if is_range else listed(items) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return numbers.level(value) if criterion.share else numbers.stated(value)
    return f"“{value}”"


def who_set(keys: Iterable[str], defaults: Collection[str], own: Sequence[Criterion]) -> str:
    """`keys` are all that are set. One that quotes a name is the firm's expectation of that."""
    labels = {
        key: "expectations" if "“" in key else criterion.label
        for key in keys
        if not (criterion := described(key, own)).technical
    }
    firms = [f"the {label}" for key, label in labels.items() if key not in defaults]
    ours = [f"the {label}" for key, label in labels.items() if key in defaults]
    return sentences(
        f"The firm set {listed([*dict.fromkeys(firms)])}." if firms else None,
        f"The default of riskval stands for {listed([*dict.fromkeys(ours)])}." if ours else None,
    )

"""Which parts of a criterion the firm set, and which are riskval's defaults."""

from collections.abc import Collection, Iterable

from riskval._words import listed, sentences
from riskval.report.movement import label_of

# These say how a figure is calculated, and not what it is judged by.
_TECHNICAL = ("error_method", "estimator", "measure", "stratified")


def whose_criterion(keys: Iterable[str], defaults: Collection[str]) -> str:
    """`keys` are all that are set. One that quotes a name is the firm's expectation of that."""
    labels = {
        key: "expectations" if "“" in key else label_of(key)
        for key in keys
        if key not in _TECHNICAL
    }
    firms, ours = (
        [*dict.fromkeys(f"the {label}" for key, label in labels.items() if (key in defaults) == by)]
        for by in (False, True)
    )
    return sentences(
        f"The firm set {listed(firms)}." if firms else None,
        f"The default of riskval stands for {listed(ours)}." if ours else None,
    )

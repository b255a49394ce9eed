"""No result may pass over the weights or the groups of the scenarios that were read for it."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from riskval.base.caveats import Caveat
from riskval.base.result import Bundle, design_of
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError

# Whether there are weights, and whether there are groups.
Design = tuple[bool, bool]
_DROPPED = (
    "The scenarios have weights or groups, but this notebook calculates without them. "
    "Pass them on, as the arguments 'weights' and 'groups'."
)


def design_read(data: Any) -> Design:
    """That of the runs among a kind's `data`. Equal weights and groups of one count as none."""
    samples = []
    for run in _parts(data):
        weights, groups = getattr(run, "weights", None), getattr(run, "groups", None)
        if hasattr(run, "losses") and (weights is not None or groups is not None):
            samples.append(Sample.of(run.losses, weights, groups))
    return (
        any(sample.weights is not None for sample in samples),
        any(sample.groups is not None for sample in samples),
    )


def guard(read: Design, recorded: Any, calculated: Collection[Design]) -> Iterator[Caveat]:
    """Refuse a `recorded` result without what was `read`.

    Bare figures do not tell how they came about. They get a caveat if no result that the notebook
    `calculated` had it.
    """
    designs = filter(None, map(design_of, _parts(recorded)))
    if any(_lacks(design, read) for design in designs):
        raise ArgumentError(_DROPPED)
    if calculated and all(_lacks(design, read) for design in calculated):
        yield Caveat("weights_dropped", _DROPPED)


def _lacks(used: Design, read: Design) -> bool:
    return any(wanted and not had for had, wanted in zip(used, read, strict=True))


def _parts(value: Any) -> Iterator[Any]:
    """`value`, or all that it holds if it is a list or a mapping, or a bundle's lead."""
    if isinstance(value, Bundle):
        value = value.lead
    if isinstance(value, Mapping):
        value = list(value.values())
    if not isinstance(value, list | tuple):
        yield value
        return
    for item in value:
        yield from _parts(item)

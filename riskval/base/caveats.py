"""Caveats: all that qualifies a result. `docs/caveats.md` lists them.

A doubt about a file, a failed assumption and a mere warning differ only in their names, and in
whether they withhold green. Code raises them and reads their names; only people read their words.
"""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskval.base.explanations import doubts
from riskval.errors import ArgumentError, RiskvalWarning, did_you_mean

NAME = r"[a-z][a-z0-9_]*"


class Caveat(str):
    """What qualifies a result. It is a string, its message, with a name that programs can rely on.

    Parameters
    ----------
    name
        Small letters, digits and underscores. A spec confirms the caveat by this name.
    message
        What was seen, in a first sentence that page one may show. Then what would fix it.
    confirmed
        The team's reason why it does no harm. It then withholds nothing.
    blocks_green
        Whether no result is green while the caveat is open.

    Raises
    ------
    ArgumentError
        If `name` has another form.

    Examples
    --------
    >>> caveat = Caveat("old_export", "The export is a year old. Supply this year's.")
    >>> caveat.name, caveat.blocks_green, caveat.startswith("The export")
    ('old_export', True, True)
    """

    name: str
    confirmed: str | None
    blocks_green: bool

    def __new__(
        cls, name: str, message: str, confirmed: str | None = None, *, blocks_green: bool = True
    ) -> Caveat:
        if not isinstance(name, str) or not re.fullmatch(NAME, name):
            raise ArgumentError(
                f"A caveat's name has small letters, digits and underscores, not {name!r}."
            )
        caveat = super().__new__(cls, message)
        caveat.name = name
        caveat.confirmed = confirmed
        caveat.blocks_green = bool(blocks_green) and confirmed is None
        return caveat

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.name, self.message

    @property
    def message(self) -> str:
        """The words alone."""
        return str(self)

    @property
    def is_doubt(self) -> bool:
        """Whether it says that a file may not be what the spec takes it for."""
        return self.name in doubts()


def as_keys(caveat: Caveat) -> dict[str, Any]:
    """The caveat as results.json holds it."""
    return {key: getattr(caveat, key) for key in ("name", "message", "blocks_green", "confirmed")}


def as_caveat(given: Caveat | str | Mapping[str, Any]) -> Caveat:
    """From what `as_keys` gave, or from a bare text, which withholds nothing."""
    if isinstance(given, Caveat):
        return given
    if isinstance(given, str):
        return Caveat("warning", given, blocks_green=False)
    if not (isinstance(given, Mapping) and {"name", "message"} <= given.keys()):
        raise ArgumentError("A caveat needs a name and a message.")
    blocks = given.get("blocks_green", True)
    return Caveat(given["name"], given["message"], given.get("confirmed"), blocks_green=blocks)


def amended(caveat: Caveat, **changes: Any) -> Caveat:
    return as_caveat(as_keys(caveat) | changes)


def about(subject: str, caveats: Iterable[Caveat]) -> list[Caveat]:
    """The caveats of one of several runs or models, each opening with which."""
    return [amended(caveat, message=f"{subject}: {caveat}") for caveat in caveats]


def merged(caveats: Iterable[Caveat | str]) -> tuple[Caveat, ...]:
    """Each caveat once. Of two with one name and one message, one that withholds green is kept."""
    found: dict[tuple[str, str], Caveat] = {}
    for caveat in map(as_caveat, caveats):
        key = caveat.name, caveat.message
        if key not in found or caveat.blocks_green:
            found[key] = caveat
    return tuple(found.values())


def blocking(caveats: Iterable[Caveat | str]) -> list[Caveat]:
    """Those that withhold green."""
    return [caveat for caveat in map(as_caveat, caveats) if caveat.blocks_green]


def is_withheld(status: str, caveats: Iterable[Caveat | str]) -> bool:
    """The gate for green: whether the figures give green, but a caveat is open."""
    return status == "green" and bool(blocking(caveats))


def raised(caveats: Iterable[Caveat | str], *names: str) -> bool:
    """Whether any of the caveats has one of these names."""
    return any(as_caveat(caveat).name in names for caveat in caveats)


def settled(caveats: Iterable[Caveat | str], confirm: Mapping[str, str]) -> tuple[Caveat, ...]:
    """Each caveat once, with any reason that `confirm` gives for its name."""
    return tuple(
        amended(caveat, confirmed=confirm[caveat.name]) if caveat.name in confirm else caveat
        for caveat in merged(caveats)
    )


def idle_confirmation(name: str, caveats: Sequence[Caveat]) -> Caveat:
    """For a confirmation that settles nothing."""
    message = (
        f"The spec confirms the caveat “{name}”, which these data do not raise. Remove that "
        "confirmation, or it will settle a future caveat unseen."
    )
    hint = did_you_mean(name, [caveat.name for caveat in blocking(caveats)])
    return Caveat("idle_confirmation", message + hint, blocks_green=False)


@dataclass
class Collector:
    """Where raised caveats go. Each is kept once, with any reason that `confirm` gives for it.

    `tell` is called with each new one. `designs` notes, for each result that is calculated on
    scenarios, whether it had weights and whether it had groups.
    """

    confirm: Mapping[str, str] = field(default_factory=dict)
    tell: Callable[[Caveat], object] | None = None
    designs: set[tuple[bool, bool]] = field(default_factory=set)
    caveats: list[Caveat] = field(default_factory=list)
    _seen: set[tuple[str, str, bool]] = field(default_factory=set)

    def add(self, *given: Caveat | str) -> tuple[Caveat, ...]:
        caveats = settled(given, self.confirm)
        for caveat in caveats:
            if (key := (caveat.name, caveat.message, caveat.blocks_green)) not in self._seen:
                self._seen.add(key)
                self.caveats.append(caveat)
                if self.tell:
                    self.tell(caveat)
        return caveats


class _Warner(Collector):
    """The collector of a plain program. It keeps nothing, and gives a Python warning each time."""

    def add(self, *given: Caveat | str) -> tuple[Caveat, ...]:
        caveats = merged(given)
        for caveat in caveats:
            warnings.warn(RiskvalWarning(caveat), stacklevel=_depth_of_caller())
        return caveats


_outermost: Collector = _Warner()
_innermost: ContextVar[Collector] = ContextVar("collector")


def collector() -> Collector:
    """The one that gets what is raised here."""
    return _innermost.get(_outermost)


@contextmanager
def collecting_all(own: Collector) -> Iterator[None]:
    """A notebook's session collects for the whole process, so that no thread can lose a caveat."""
    global _outermost
    before, _outermost = _outermost, own
    try:
        yield
    finally:
        _outermost = before


def raise_caveats(*groups: Iterable[Caveat | str]) -> tuple[Caveat, ...]:
    """Raise each caveat once, and return them all for a result's `warnings`.

    In a notebook, the session takes them to the report, whatever Python's filters say. In any
    other program they are Python warnings, of the class `RiskvalWarning`.

    Parameters
    ----------
    *groups
        Lists of caveats. A bare text becomes one that withholds nothing.

    Returns
    -------
    tuple of Caveat
        With the reason that the analysis's spec gives for any that it confirms.

    Raises
    ------
    ArgumentError
        If something that is raised is neither a caveat nor a text.

    Examples
    --------
    >>> raise_caveats([Caveat("old_export", "The export is a year old.")])[0].name
    'old_export'
    """
    return collector().add(*(caveat for group in groups for caveat in group))


@contextmanager
def holding() -> Iterator[list[Caveat]]:
    """A block whose caveats go into the list, and no further.

    Python's filters will not do: they are the whole process's, and any thread may change them.
    """
    own = Collector(collector().confirm, designs=collector().designs)
    token = _innermost.set(own)
    try:
        yield own.caveats
    finally:
        _innermost.reset(token)


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """A block that calculates one of several things. Each of its caveats says which.

    Parameters
    ----------
    subject
        The name with which each message then opens.

    Returns
    -------
    context manager
        For a ``with`` statement.

    Raises
    ------
    ArgumentError
        If something that is raised is neither a caveat nor a text.

    Examples
    --------
    >>> with concerning("Motor"):
    ...     caveats = raise_caveats([Caveat("old_export", "The export is a year old.")])
    """
    with holding() as held:
        yield
    raise_caveats(about(subject, held))


@contextmanager
def for_information() -> Iterator[None]:
    """A block that calculates what sets no status. Its caveats are listed, but withhold nothing.

    Doubts about the files keep their force.

    Returns
    -------
    context manager
        For a ``with`` statement.

    Raises
    ------
    ArgumentError
        If something that is raised is neither a caveat nor a text.

    Examples
    --------
    >>> from riskval import estimate
    >>> with for_information():
    ...     far_out = estimate(range(100), "var(99.9%)", rng=1)
    """
    with holding() as held:
        yield
    raise_caveats(one if one.is_doubt else amended(one, blocks_green=False) for one in held)


def _depth_of_caller() -> int:
    """How far up the stack the user's own line is."""
    package = str(Path(__file__).parents[1])
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    return depth

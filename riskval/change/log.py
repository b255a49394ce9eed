"""A year's model changes, tested one by one and accumulated since the last approved model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, groupby
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Seed, as_choice, as_count, as_generator, as_number
from riskval.base.caveats import Caveat, about, merged, raise_caveats
from riskval.base.multiple_testing import holm
from riskval.base.result import Judged
from riskval.base.status import Status, gravity
from riskval.base.words import listed
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample, design
from riskval.change.bounds import Bounds
from riskval.change.comparing import as_given, compared, compounded, samples_of, without_signs
from riskval.change.materiality import (
    SCR,
    STATUSES,
    ChangeTest,
    PerRun,
    Verdict,
    verdict,
)
from riskval.change.smoothing import ChangeEstimator
from riskval.errors import ArgumentError
from riskval.measures import Measure

Cause: TypeAlias = Literal["model", "exposure", "market"]
CAUSES = get_args(Cause)
Accumulation: TypeAlias = Literal["net", "absolute"]
Pair: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class LoggedTest(Judged):
    """The test of run `run` against run `base`, both counted from zero.

    `p_material_adjusted` and `verdict` allow for all tests of the log; those within `test` do not.
    A step that is not `counted` has another cause than the model, and no say in the log's verdict.
    """

    STATUSES = STATUSES

    base: int
    run: int
    p_material_adjusted: float
    verdict: Verdict
    test: ChangeTest
    warnings: tuple[Caveat, ...] = field(default=(), repr=False)
    counted: bool = True


@dataclass(frozen=True)
class ChangeLog(Judged):
    """The outcome of `change_log_test`.

    `steps` tests each run against the one before. `accumulated` tests the model's changes since
    the latest approval before each run; until a later one, they include the `opening` change.
    `net_change` is that since `baseline`, the last approved run that has changes after it, and
    `absolute_change` the same without signs; `accumulation` says which of them is tested.
    `by_cause` splits the whole move from the first run to the last, as an
    amount. `verdict` is material if any test is, and immaterial if all are. `weighted` and
    `n_groups` are as in `ChangeTest`. The `status` is that of the verdict, or red if a change is
    `major` on other grounds. If it is inconclusive, `needed` scenarios should settle it.
    """

    STATUSES = STATUSES

    values: tuple[float, ...]
    steps: tuple[LoggedTest, ...]
    accumulated: tuple[LoggedTest, ...]
    baseline: int
    net_change: float
    absolute_change: float
    n_tests: int
    verdict: Verdict
    warnings: tuple[Caveat, ...]
    weighted: bool = False
    n_groups: int | None = None
    major: tuple[int, ...] = ()
    opening: float = 0.0
    opening_error: float = 0.0
    by_cause: dict[str, float] = field(default_factory=dict)
    accumulation: Accumulation = "net"
    needed: int | None = None

    @property
    def status(self) -> Status:
        """Green, amber or red."""
        return "red" if self.major else super().status

    @property
    def status_by_figures(self) -> Status:
        """The same without the caveats."""
        return "red" if self.major else super().status_by_figures


def change_log_test(
    runs: Sequence[ArrayLike],
    *,
    threshold: float,
    approved: Collection[int] = (),
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    paired: bool = True,
    n_resamples: int = 2000,
    rng: Seed = None,
    weights: PerRun = None,
    groups: PerRun = None,
    estimator: ChangeEstimator = "empirical",
    major: Collection[int] = (),
    causes: Mapping[int, Cause] | None = None,
    opening: float = 0.0,
    opening_error: float = 0.0,
    accumulation: Accumulation = "net",
) -> ChangeLog:
    """Test each change of a log and their accumulation, as `change_test` tests one.

    Holm's (1979) adjustment over all distinct tests keeps the chance of any wrong "material" at
    `alpha`. "Immaterial" needs no adjustment: the log is immaterial only if every test says so,
    which is wrong with probability at most `alpha`.

    Parameters
    ----------
    runs
        The losses of the approved model, and then those after each change. A single number is
        a run's bare figure, which is compared but not tested.
    approved
        The positions of runs approved later, from each of which the accumulation starts again.
    major
        The positions of runs whose change is major on qualitative grounds, whatever its test.
    causes
        By position: "exposure" or "market", for a run whose change is not the model's. Such a
        change does not count against the threshold.
    opening, opening_error
        The change accumulated before the first run, and its standard error.
    accumulation
        "absolute" adds the changes up without their signs, so that none offsets another. The
        `opening` is then such a sum too, and is no part of `net_change`.
    weights, groups
        One array for all runs, or one for each.
    threshold, measure, alpha, paired, n_resamples, rng, estimator
        As in `change_test`.

    Returns
    -------
    ChangeLog
        The tests of the `steps` and of the `accumulated` changes, and one `verdict`.

    Raises
    ------
    ArgumentError
        If there are fewer than two runs, `approved` names no run, or `change_test` refuses a pair.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=20_000)
    >>> log = change_log_test([losses, losses + 0.1, losses + 0.2], threshold=0.05, rng=1)
    >>> [step.verdict for step in log.steps], log.verdict
    (['immaterial', 'immaterial'], 'material')
    """
    given = as_given({f"run {number}": run for number, run in enumerate(runs)}, weights, groups)
    if (last := len(given) - 1) < 1:
        raise ArgumentError("A change log needs the approved model and at least one more run.")
    bases = {0} | {as_count(i, "approved", at_most=last) for i in approved}
    cause_of = dict.fromkeys(range(1, last + 1), "model") | {
        as_count(i, "causes", at_least=1, at_most=last): as_choice(cause, "A cause", CAUSES)
        for i, cause in (causes or {}).items()
    }
    carried = Bounds(
        as_number(opening, "opening", above=-1),
        as_number(opening_error, "opening_error", at_least=0),
    )
    is_absolute = as_choice(accumulation, "accumulation", get_args(Accumulation)) == "absolute"
    options: dict[str, Any] = {
        "threshold": threshold,
        "measure": measure,
        "alpha": alpha,
        "paired": paired,
    }
    compare = partial(compared, **options, n_resamples=n_resamples, estimator=estimator)
    log = _Log(given, cause_of, bases, compare, rng)
    steps, accumulated, tests, values = log.steps, log.accumulated, log.tests, log.values
    opened = Bounds(0.0, 0.0) if is_absolute else carried
    sums = nets = {pair: log.net(pair, opened) for pair in accumulated}
    if is_absolute:
        sums = {pair: log.absolute(pair, carried, net) for pair, net in nets.items()}
    counted = {pair: tests[pair] for pair in steps if cause_of[pair[1]] == "model"}
    family = {id(test): test for test in (*counted.values(), *sums.values())}
    adjusted = dict(zip(family, holm([test.p_material for test in family.values()]), strict=True))

    def logged(pair: Pair, test: ChangeTest) -> LoggedTest:
        p_value = adjusted.get(id(test), test.p_material)
        word = verdict(test.p_immaterial, p_value, alpha)
        return LoggedTest(*pair, p_value, word, test, test.warnings, counted=id(test) in family)

    baseline, total = accumulated[-1][0], nets[accumulated[-1]]
    verdicts = [verdict(test.p_immaterial, adjusted[key], alpha) for key, test in family.items()]
    sizes = log.sizes(accumulated[-1]) + (0 if baseline else abs(carried.change))
    net_change = (total.after - total.before) / total.before
    samples = samples_of(given)
    return ChangeLog(
        values=values,
        steps=tuple(logged(pair, tests[pair]) for pair in steps),
        accumulated=tuple(logged(pair, test) for pair, test in sums.items()),
        baseline=baseline,
        net_change=net_change,
        absolute_change=max(sizes, abs(net_change)),
        n_tests=len(family),
        verdict=max(verdicts, key=lambda word: gravity(STATUSES[word])),
        warnings=raise_caveats(_caveats({run: test for (_, run), test in counted.items()})),
        major=tuple(as_count(i, "major", at_least=1, at_most=last) for i in major),
        opening=carried.change,
        opening_error=carried.error,
        by_cause=log.by_cause(),
        accumulation=accumulation,
        needed=_needed(samples, [*family.values()], verdicts, alpha),
        **(design(samples) if samples else {}),
    )


class _Log:
    """The tests that a log needs: of each step, and of each stretch of the model's changes.

    A pair is the position of a base and of a later run. `accumulated` pairs each run with the last
    approved one before it.
    """

    def __init__(
        self,
        runs: Sequence[Any],
        cause_of: Mapping[int, str],
        approved: Collection[int],
        compare: Callable[..., ChangeTest],
        rng: Seed,
    ) -> None:
        self.cause_of = cause_of
        self.steps = [(run - 1, run) for run in cause_of]
        self.accumulated = [(max(b for b in approved if b < run), run) for run in cause_of]
        self.stretches = {pair: _stretches(*pair, cause_of) for pair in self.accumulated}
        pairs = list(dict.fromkeys(chain(self.steps, *self.stretches.values())))
        self.tests: dict[Pair, ChangeTest] = {}
        for (base, run), stream in zip(pairs, as_generator(rng).spawn(len(pairs)), strict=True):
            try:
                self.tests[base, run] = compare(runs[base], runs[run], rng=stream)
            except ArgumentError as error:
                raise ArgumentError(f"Run {run} against run {base}: {error}") from None
        self.values = (self.tests[0, 1].before, *(self.tests[pair].after for pair in self.steps))

    def net(self, pair: Pair, opening: Bounds) -> ChangeTest:
        """The model's changes compounded. The `opening` counts until the first approval."""
        base, run = pair
        before = Bounds(0.0, 0.0) if base else opening
        if self.stretches[pair] == [pair] and not (before.change or before.error):
            return self.tests[pair]
        own = [self.tests[stretch] for stretch in self.stretches[pair]]
        return compounded(own, before, self.tests[run - 1, run])

    def absolute(self, pair: Pair, opening: Bounds, net: ChangeTest) -> ChangeTest:
        """The same without signs. A step is a share of the level at which its stretch began."""
        steps = [
            (self.values[at] / self.values[start], self.tests[at, at + 1])
            for start, end in self.stretches[pair]
            for at in range(start, end)
        ]
        return without_signs(steps, Bounds(0.0, 0.0) if pair[0] else opening, net)

    def sizes(self, pair: Pair) -> float:
        """That sum as it was measured, without a test."""
        values = self.values
        own = (
            np.abs(np.diff(values[a : b + 1])).sum() / values[a] for a, b in self.stretches[pair]
        )
        return float(sum(own))

    def by_cause(self) -> dict[str, float]:
        found = dict.fromkeys(self.cause_of.values(), 0.0)
        for run, cause in self.cause_of.items():
            found[cause] += self.values[run] - self.values[run - 1]
        return found


def _needed(
    samples: Sequence[Sample], tests: Sequence[ChangeTest], verdicts: Sequence[str], alpha: float
) -> int | None:
    if not samples or "material" in verdicts:
        return None
    unclear = [
        Undecided(test.change, test.low, test.high, -test.threshold, test.threshold)
        for test, word in zip(tests, verdicts, strict=True)
        if word == "inconclusive"
    ]
    return size_needed(min(run.size for run in samples), unclear, alpha, len(tests))


def _stretches(base: int, run: int, cause_of: Mapping[int, str]) -> list[Pair]:
    """From and to, each unbroken stretch of the model's changes between two runs."""
    found = []
    for cause, own in groupby(range(base + 1, run + 1), key=cause_of.get):
        numbers = list(own)
        if cause == "model":
            found.append((numbers[0] - 1, numbers[-1]))
    return found


def _caveats(steps: Mapping[int, ChangeTest]) -> Iterator[Caveat]:
    """Each caveat of the steps once, with the changes that it concerns."""
    for caveat in merged(caveat for test in steps.values() for caveat in test.warnings):
        changes = [number for number, test in steps.items() if caveat in test.warnings]
        noun = "Change" if len(changes) == 1 else "Changes"
        yield from about(f"{noun} {listed(changes)}", [caveat])

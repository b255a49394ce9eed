"""A year's model changes, tested one by one and accumulated since the last approved model."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from riskval._arguments import Seed, as_choice, as_count, as_generator, as_number
from riskval._caveats import Caveat, about, merged, raise_caveats
from riskval._multiple_testing import holm
from riskval._result import Judged
from riskval._status import Status, gravity
from riskval._words import listed
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import design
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
    steps = [(i - 1, i) for i in cause_of]
    accumulated = [(max(b for b in bases if b < i), i) for i in cause_of]
    stretches = {pair: _stretches(*pair, cause_of) for pair in accumulated}
    pairs = list(dict.fromkeys(steps + [pair for own in stretches.values() for pair in own]))

    tests: dict[Pair, ChangeTest] = {}
    for (base, run), stream in zip(pairs, as_generator(rng).spawn(len(pairs)), strict=True):
        try:
            tests[base, run] = compared(
                given[base],
                given[run],
                threshold=threshold,
                measure=measure,
                alpha=alpha,
                paired=paired,
                n_resamples=n_resamples,
                rng=stream,
                estimator=estimator,
            )
        except ArgumentError as error:
            raise ArgumentError(f"Run {run} against run {base}: {error}") from None

    def together(base: int, run: int) -> ChangeTest:
        before = Bounds(0.0, 0.0) if base or is_absolute else carried
        if stretches[base, run] == [(base, run)] and not (before.change or before.error):
            return tests[base, run]
        own = [tests[pair] for pair in stretches[base, run]]
        return compounded(own, before, tests[run - 1, run])

    values = (tests[0, 1].before, *(tests[pair].after for pair in steps))

    def weighted_steps(pair: Pair) -> list[tuple[float, ChangeTest]]:
        """Each step counts as a share of the level at which its stretch began."""
        own = ((start, at) for start, end in stretches[pair] for at in range(start, end))
        return [(values[at] / values[start], tests[at, at + 1]) for start, at in own]

    sums = nets = {pair: together(*pair) for pair in accumulated}
    if is_absolute:
        sums = {
            pair: without_signs(weighted_steps(pair), Bounds(0.0, 0.0) if pair[0] else carried, net)
            for pair, net in nets.items()
        }
    counted = {pair: tests[pair] for pair in steps if cause_of[pair[1]] == "model"}
    family = {id(test): test for test in (*counted.values(), *sums.values())}
    adjusted = dict(zip(family, holm([test.p_material for test in family.values()]), strict=True))

    def logged(pair: Pair, test: ChangeTest) -> LoggedTest:
        p_value = adjusted.get(id(test), test.p_material)
        word = verdict(test.p_immaterial, p_value, alpha)
        return LoggedTest(*pair, p_value, word, test, test.warnings, counted=id(test) in family)

    baseline, total = accumulated[-1][0], nets[accumulated[-1]]
    verdicts = [verdict(test.p_immaterial, adjusted[key], alpha) for key, test in family.items()]
    sizes = sum(
        np.abs(np.diff(values[start : end + 1])).sum() / values[start]
        for start, end in stretches[accumulated[-1]]
    )
    if not baseline:
        sizes += abs(carried.change)
    net_change = (total.after - total.before) / total.before
    by_cause = dict.fromkeys(cause_of.values(), 0.0)
    for run, cause in cause_of.items():
        by_cause[cause] += values[run] - values[run - 1]
    samples, needed = samples_of(given), None
    if samples and "material" not in verdicts:
        unclear = [
            Undecided(test.change, test.low, test.high, -test.threshold, test.threshold)
            for test, word in zip(family.values(), verdicts, strict=True)
            if word == "inconclusive"
        ]
        needed = size_needed(min(run.size for run in samples), unclear, alpha, len(family))
    return ChangeLog(
        values=values,
        steps=tuple(logged(pair, tests[pair]) for pair in steps),
        accumulated=tuple(logged(pair, test) for pair, test in sums.items()),
        baseline=baseline,
        net_change=net_change,
        absolute_change=max(float(sizes), abs(net_change)),
        n_tests=len(family),
        verdict=max(verdicts, key=lambda word: gravity(STATUSES[word])),
        warnings=raise_caveats(_caveats({run: test for (_, run), test in counted.items()})),
        major=tuple(as_count(i, "major", at_least=1, at_most=last) for i in major),
        opening=carried.change,
        opening_error=carried.error,
        by_cause=by_cause,
        accumulation=accumulation,
        needed=needed,
        **(design(samples) if samples else {}),
    )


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

"""A year's model changes, tested one by one and accumulated since the last approved model."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from riskval._arguments import Seed, as_count, as_generator
from riskval._caveats import Caveat, about, holding, merged, raise_caveats
from riskval._multiple_testing import holm
from riskval._result import Judged
from riskval._status import Status, gravity
from riskval._words import listed
from riskval.bootstrap.sample import as_samples, design
from riskval.change.materiality import (
    SCR,
    STATUSES,
    ChangeTest,
    PerRun,
    Verdict,
    change_test,
    verdict,
)
from riskval.change.smoothing import ChangeEstimator
from riskval.errors import ArgumentError
from riskval.measures import Measure


@dataclass(frozen=True)
class LoggedTest(Judged):
    """The test of run `run` against run `base`, both counted from zero.

    `p_material_adjusted` and `verdict` allow for all tests of the log; those within `test` do not.
    """

    STATUSES = STATUSES

    base: int
    run: int
    p_material_adjusted: float
    verdict: Verdict
    test: ChangeTest
    warnings: tuple[Caveat, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class ChangeLog(Judged):
    """The outcome of `change_log_test`.

    `steps` tests each run against the one before, and `accumulated` against the latest model
    approved before it. `net_change` and `absolute_change` sum the steps since `baseline`, the last
    approved run that has changes after it, as fractions of its measure. `verdict` is material if
    any test is, and immaterial if all are. `weighted` and `n_groups` are as in `ChangeTest`. The
    `status` is that of the verdict, or red if a change is `major` on other grounds.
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
) -> ChangeLog:
    """Test each change of a log and their accumulation, as `change_test` tests one.

    Holm's (1979) adjustment over all distinct tests keeps the chance of any wrong "material" at
    `alpha`. "Immaterial" needs no adjustment: the log is immaterial only if every test says so,
    which is wrong with probability at most `alpha`.

    Parameters
    ----------
    runs
        The losses of the approved model, and then those after each change.
    approved
        The positions of runs approved later, from each of which the accumulation starts again.
    major
        The positions of runs whose change is major on qualitative grounds, whatever its test.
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
    samples = as_samples({f"run {number}": run for number, run in enumerate(runs)}, weights, groups)
    if len(samples) < 2:
        raise ArgumentError("A change log needs the approved model and at least one more run.")
    bases = {0} | {as_count(i, "approved", at_most=len(samples) - 1) for i in approved}
    steps = [(i - 1, i) for i in range(1, len(samples))]
    accumulated = [(max(b for b in bases if b < i), i) for i in range(1, len(samples))]
    pairs = list(dict.fromkeys(steps + accumulated))

    tests: dict[tuple[int, int], ChangeTest] = {}
    for (base, run), stream in zip(pairs, as_generator(rng).spawn(len(pairs)), strict=True):
        try:
            with holding():
                tests[base, run] = change_test(
                    samples[base].losses,
                    samples[run].losses,
                    weights=(samples[base].weights, samples[run].weights),
                    groups=(samples[base].groups, samples[run].groups),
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

    adjusted = holm([test.p_material for test in tests.values()])
    logged = {
        pair: LoggedTest(*pair, p, verdict(test.p_immaterial, p, alpha), test, test.warnings)
        for (pair, test), p in zip(tests.items(), adjusted, strict=True)
    }
    values = (tests[0, 1].before, *(tests[pair].after for pair in steps))
    baseline = accumulated[-1][0]
    verdicts = [
        verdict(one.test.p_immaterial, one.p_material_adjusted, alpha) for one in logged.values()
    ]
    return ChangeLog(
        values=values,
        steps=tuple(logged[pair] for pair in steps),
        accumulated=tuple(logged[pair] for pair in accumulated),
        baseline=baseline,
        net_change=(values[-1] - values[baseline]) / values[baseline],
        absolute_change=float(np.abs(np.diff(values[baseline:])).sum() / values[baseline]),
        n_tests=len(pairs),
        verdict=max(verdicts, key=lambda word: gravity(STATUSES[word])),
        warnings=raise_caveats(_caveats([tests[pair] for pair in steps])),
        major=tuple(as_count(i, "major", at_least=1, at_most=len(steps)) for i in major),
        **design(samples),
    )


def _caveats(steps: Sequence[ChangeTest]) -> Iterator[Caveat]:
    """Each caveat of the steps once, with the changes that it concerns."""
    for caveat in merged(caveat for test in steps for caveat in test.warnings):
        changes = [number for number, test in enumerate(steps, 1) if caveat in test.warnings]
        noun = "Change" if len(changes) == 1 else "Changes"
        yield from about(f"{noun} {listed(changes)}", [caveat])

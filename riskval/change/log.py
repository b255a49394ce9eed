"""A year's model changes, tested one by one and accumulated since the last approved model."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskval._arguments import Seed, as_count, as_generator
from riskval._multiple_testing import holm
from riskval._result import Result, holding_warnings, issue_warnings
from riskval.bootstrap.sample import as_samples
from riskval.change.materiality import SCR, ChangeTest, PerRun, Verdict, change_test, verdict
from riskval.change.smoothing import ChangeEstimator
from riskval.errors import ArgumentError
from riskval.measures import Measure


@dataclass(frozen=True)
class LoggedTest(Result):
    """The test of run `run` against run `base`, both counted from zero.

    `p_material_adjusted` and `verdict` allow for all tests of the log; those within `test` do not.
    """

    base: int
    run: int
    p_material_adjusted: float
    verdict: Verdict
    test: ChangeTest


@dataclass(frozen=True)
class ChangeLog(Result):
    """The outcome of `change_log_test`.

    `steps` tests each run against the one before, and `accumulated` against the latest model
    approved before it. `net_change` and `absolute_change` sum the steps since `baseline`, the last
    approved run that has changes after it, as fractions of its measure. `verdict` is material if
    any test is, and immaterial if all are. `weighted` and `n_groups` are as in `ChangeTest`.
    """

    values: tuple[float, ...]
    steps: tuple[LoggedTest, ...]
    accumulated: tuple[LoggedTest, ...]
    baseline: int
    net_change: float
    absolute_change: float
    n_tests: int
    verdict: Verdict
    warnings: tuple[str, ...]
    weighted: bool = False
    n_groups: int | None = None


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
    notes: dict[str, list[str]] = {}
    for (base, run), stream in zip(pairs, as_generator(rng).spawn(len(pairs)), strict=True):
        try:
            with holding_warnings():
                tests[base, run] = test = change_test(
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
        for note in test.warnings if run == base + 1 else ():
            notes[note] = [*notes.get(note, []), str(run)]

    adjusted = holm([test.p_material for test in tests.values()])
    logged = {
        pair: LoggedTest(*pair, p, verdict(test.p_immaterial, p, alpha), test)
        for (pair, test), p in zip(tests.items(), adjusted, strict=True)
    }
    values = (tests[0, 1].before, *(tests[pair].after for pair in steps))
    baseline = accumulated[-1][0]
    verdicts = {one.verdict for one in logged.values()}
    gravest: tuple[Verdict, ...] = ("material", "inconclusive", "immaterial")
    return ChangeLog(
        values=values,
        steps=tuple(logged[pair] for pair in steps),
        accumulated=tuple(logged[pair] for pair in accumulated),
        baseline=baseline,
        net_change=(values[-1] - values[baseline]) / values[baseline],
        absolute_change=float(np.abs(np.diff(values[baseline:])).sum() / values[baseline]),
        n_tests=len(pairs),
        verdict=next(word for word in gravest if word in verdicts),
        warnings=issue_warnings(
            f"Change{'s' * (len(where) > 1)} {', '.join(where)}: {note}"
            for note, where in notes.items()
        ),
        weighted=any(test.weighted for test in tests.values()),
        n_groups=min((test.n_groups for test in tests.values() if test.n_groups), default=None),
    )

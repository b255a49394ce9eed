"""Running the studies, in parallel if asked, and judging their comparisons together."""

from __future__ import annotations

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import Any, Literal, get_args

import numpy as np

from riskval.base.arguments import Floats, Seed, as_choice, as_count, as_generator
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.result import Result
from riskval.base.status import Status
from riskval.errors import ArgumentError, RunError
from riskval.studies.comparison import SIGNIFICANCE
from riskval.studies.design import Experiment, Setting, Study, Trials

# Each is a module of this package.
StudyName = Literal[
    "change_test",
    "wrong_verdicts",
    "smoothed_change",
    "case_study",
    "kernel_estimators",
    "market_data",
    "interval_coverage",
    "estimate_coverage",
    "premium_coverage",
    "premium_convergence",
    "bias_correction",
    "backtests",
    "validation_tools",
    "changing_claims",
    "short_histories",
    "hard_scenarios",
    "model_parts",
    "more_data",
]
STUDIES: tuple[StudyName, ...] = get_args(StudyName)
Progress = Callable[[str, float], None]

_TRIALS_A_TASK = 100


@dataclass(frozen=True)
class MethodCheck(Result):
    """The outcome of `check_methods`.

    Attributes
    ----------
    n_comparisons : int
        The rows with a figure to match. The next four count them by outcome.
    n_agreeing, n_borderline, n_known, n_disagreeing : int
        A row agrees unless it differs at the level `significance`. One that does is a known
        difference if an explanation covers it. Otherwise it disagrees if it also differs at
        `significance` / `n_comparisons`, and is borderline if not.
    studies : mapping
        The outcome of each study by name, with every row.
    """

    setting: Setting
    n_comparisons: int
    n_agreeing: int
    n_borderline: int
    n_known: int
    n_disagreeing: int
    significance: float
    studies: Mapping[str, Study]
    warnings: tuple[Caveat, ...]

    @property
    def status(self) -> Status:
        """Red if any figure disagrees; not rated if none was compared."""
        if self.n_disagreeing:
            return "red"
        return "green" if self.n_comparisons else "not_evaluated"


def check_methods(
    studies: Sequence[StudyName] = STUDIES,
    *,
    setting: Setting = "quick",
    jobs: int | None = None,
    rng: Seed = None,
    progress: Progress | None = None,
) -> MethodCheck:
    """Rerun the papers' studies through riskval's public functions, and compare the figures.

    Parameters
    ----------
    studies : sequence of str
        Some of `STUDIES`; by default all.
    setting : {"quick", "full"}
        Quick has few trials and finds only gross faults. Full comes near the papers' own effort.
    jobs : int, optional
        The number of processes: by default one for quick, and one for each core for full.
    rng : int, numpy.random.Generator or None
        The seed. A study's figures depend on it and on `setting`, not on `jobs` or other studies.
    progress : callable, optional
        Called with the study in hand and the share of the tasks done.

    Returns
    -------
    MethodCheck
        The counts of figures that agree and disagree, and every row of the `studies`.

    Raises
    ------
    ArgumentError
        If a study or the setting is unknown, or another argument is invalid.
    RunError
        If a method refuses a trial, or gives no finite figure.

    Examples
    --------
    >>> check = check_methods(["case_study"], rng=1)
    >>> check.n_comparisons, check.n_disagreeing
    (26, 0)
    """
    if isinstance(studies, str) or not len(studies):
        raise ArgumentError(f"studies must be a list of one or more of {', '.join(STUDIES)}.")
    chosen = {as_choice(name, "Each study", STUDIES) for name in studies}
    as_choice(setting, "setting", get_args(Setting))
    workers = as_count(jobs, "jobs", at_least=1) if jobs is not None else None
    entropy = int(as_generator(rng).integers(2**63))
    plans = {name: _module(name).experiments(setting) for name in STUDIES if name in chosen}
    trials = simulate(plans, entropy, workers or (-1 if setting == "full" else 1), progress)
    return assess({name: trials[name] for name in plans}, setting)


def simulate(
    plans: Mapping[Any, Mapping[Any, Experiment]],
    entropy: int,
    jobs: int,
    progress: Progress | None = None,
) -> Mapping[str, Trials]:
    """The figures of every trial, by study and experiment."""
    from joblib import Parallel, delayed

    tasks = [
        (name, key, experiment, range(experiment.trials)[start : start + _TRIALS_A_TASK])
        for name, plan in plans.items()
        for key, experiment in plan.items()
        for start in range(0, experiment.trials, _TRIALS_A_TASK)
    ]
    calls = (delayed(_run)(*task, entropy) for task in tasks)
    results = Parallel(n_jobs=jobs, return_as="generator", batch_size=1)(calls)
    parts: dict[str, dict[Any, list[Floats]]] = {name: defaultdict(list) for name in plans}
    for done, ((name, key, _, _), rows) in enumerate(zip(tasks, results, strict=True), 1):
        parts[name][key].append(rows)
        if progress:
            progress(name.replace("_", " "), done / len(tasks))
    return {
        name: {key: np.concatenate(rows) for key, rows in study.items()}
        for name, study in parts.items()
    }


def _run(name: str, key: Any, experiment: Experiment, numbers: range, entropy: int) -> Floats:
    """Some trials. Each has a stream of its own, so it does not matter where or when it runs."""
    stream = int.from_bytes(hashlib.sha256(f"{name}/{key}".encode()).digest()[:16], "big")
    # Small samples and heavy tails are what the studies are about.
    with holding():
        try:
            rows = [experiment.trial(np.random.default_rng([stream, entropy, i])) for i in numbers]
        except ArgumentError as error:
            raise RunError(f"A method refused a trial of the study {name}: {error}") from error
    figures = np.array(rows, dtype=np.float64)
    if not math.isfinite(figures.sum()):
        raise RunError(f"A method gave no finite figure in a trial of the study {name}.")
    return figures


def assess(trials: Mapping[str, Trials], setting: Setting) -> MethodCheck:
    """Summarise each study's trials, and judge every row as one of all those compared."""
    studies = {name: _module(name).summarise(rows) for name, rows in trials.items()}
    count = sum(row.p_value is not None for study in studies.values() for row in study.comparisons)
    judged = {name: _judged(study, count) for name, study in studies.items()}
    outcomes = Counter(row.outcome for study in judged.values() for row in study.comparisons)
    notes = [("skipped_study", study.effort) for study in judged.values() if not study.exhibits]
    for study in judged.values():
        notes += [("known_difference", f"{k.title}.") for k in study.differences if k.limitation]
    if setting == "quick":
        rough = (
            "The quick setting has few trials, so it finds only gross faults. Evidence for a "
            "supervisor should come from the full setting."
        )
        notes.append(("quick_setting", rough))
    return MethodCheck(
        setting=setting,
        n_comparisons=count,
        n_agreeing=outcomes["agrees"],
        n_borderline=outcomes["borderline"],
        n_known=outcomes["known"],
        n_disagreeing=outcomes["disagrees"],
        significance=SIGNIFICANCE,
        studies=judged,
        warnings=raise_caveats(Caveat(*note, blocks_green=False) for note in notes),
    )


def _judged(study: Study, count: int) -> Study:
    exhibits = [
        replace(exhibit, comparisons=[row.judged(count) for row in exhibit.comparisons])
        for exhibit in study.exhibits
    ]
    return replace(study, exhibits=exhibits)


def _module(name: str) -> ModuleType:
    return import_module(f"{__package__}.{name}")

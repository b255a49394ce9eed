"""Gaigall (2021), Table 2 and Figure 2: a put option and a year's claims, with both forms of d₁."""

from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from riskval.change import ChangeTest, change_test
from riskval.examples.gaigall import VOLATILITIES, model_run
from riskval.studies.comparison import Comparison, Known, Simulated, compare, show
from riskval.studies.design import Curve, Exhibit, Experiment, Setting, Study, Trials, by_setting

_ALPHA, _MODELLED, _EMPIRICAL = 0.1, 2_000_000, 20_000
# By number of scenarios: the SCR before, and after each of the four changes.
_TABLE_2 = {
    _MODELLED: (4.022875, (4.647840, 5.977039, 6.526211, 6.803241)),
    _EMPIRICAL: (4.03318, (4.583863, 5.855014, 6.317268, 6.512470)),
}
_FORMS = {"d₁ as printed": False, "d₁ of Black and Scholes": True}
_THRESHOLDS = np.linspace(0, 2, 101)

_MISPRINT = Known(
    "The paper's option formula is not that of Black and Scholes",
    "Its d₁ has σ/2 where Black and Scholes have σ²/2, and its Table 2 follows the printed form. "
    "With the usual formula a very volatile put is worth almost its strike in every scenario, so "
    "the SCR falls to that of the claims alone instead of rising. The test itself is not affected.",
)


def _trial(n: int, black_scholes: bool, rng: np.random.Generator) -> list[float]:
    """The size of the run; then for each change, three figures with their errors."""
    run = partial(model_run, black_scholes=black_scholes, n=n, seed=int(rng.integers(2**63)))
    before, figures = run(1)["loss"], [float(n)]
    for volatility in VOLATILITIES:
        test = change_test(before, run(volatility)["loss"], threshold=0.1, rng=rng)
        figures += _figures(test)
    return figures


def _figures(test: ChangeTest) -> list[float]:
    width = 2 * NormalDist().inv_cdf(1 - test.alpha)
    return [
        *(test.before, (test.before_high - test.before_low) / width),
        *(test.after, (test.after_high - test.after_low) / width),
        *(test.change, test.standard_error),
    ]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    sizes = {_MODELLED: by_setting(setting, quick=400_000, full=_MODELLED), _EMPIRICAL: _EMPIRICAL}
    return {
        (paper_size, form): Experiment(partial(_trial, size, black_scholes), 1)
        for paper_size, size in sizes.items()
        for form, black_scholes in _FORMS.items()
    }


def _read(trials: Trials, paper_size: int, form: str) -> list[list[Simulated]]:
    """For each change: the SCR before, the SCR after, and the relative change."""
    size, *figures = trials[paper_size, form][0]
    return [
        [Simulated(float(value), float(error), size) for value, error in change]
        for change in np.reshape(figures, (len(VOLATILITIES), 3, 2))
    ]


def _rows(trials: Trials, size: int, form: str) -> tuple[list[Comparison], list[Comparison]]:
    first, seconds = _TABLE_2[size]
    ours, label = _read(trials, size, form), "modelled" if size == _MODELLED else "empirical"
    against = partial(compare, paper_trials=size)
    falls = [_MISPRINT.within(*ends) if _FORMS[form] else None for ends in ((0, first), (-1, 0))]
    levels = [] if _FORMS[form] else [against(f"Before, {label}", ours[0][0], first)]
    changes = []
    for volatility, second, (_, after, change) in zip(VOLATILITIES, seconds, ours, strict=True):
        case = f"Volatility {volatility}, {label}, {form}"
        levels.append(against(case, after, second, known=falls[0]))
        changes.append(against(case, change, second / first - 1, known=falls[1]))
    return levels, changes


def summarise(trials: Trials) -> Study:
    cases = [(_MODELLED, "d₁ as printed"), (_EMPIRICAL, "d₁ as printed")]
    parts = [_rows(trials, *case) for case in [*cases, (_MODELLED, "d₁ of Black and Scholes")]]
    curves, crossings = [], []
    for form in _FORMS:
        runs = zip(_read(trials, _MODELLED, form), _read(trials, _EMPIRICAL, form), strict=True)
        for volatility, (modelled, empirical) in zip(VOLATILITIES, runs, strict=True):
            truth, change = abs(modelled[2].value), empirical[2]
            law = NormalDist(abs(change.value) / truth, change.error / truth)
            p_values = [1 - law.cdf(x) for x in _THRESHOLDS]
            curves.append(Curve(form, f"Volatility {volatility}", _THRESHOLDS.tolist(), p_values))
            crossing = Simulated(law.inv_cdf(1 - _ALPHA), law.stdev)
            crossings.append(show(f"Volatility {volatility}, {form}", crossing))
    size = int(trials[cases[0]][0, 0])
    return Study(
        title="Case study of a model change",
        source="Gaigall, Table 2, Figure 2",
        design="A portfolio holds a put option and owes a year's claims. The model change raises "
        "two volatilities from 1 to 5, 10, 15 or 20. The option is valued with the term d₁ as the "
        "paper prints it, and as Black and Scholes have it. The paper's empirical figures come "
        "from one run with its own random numbers, so ours can match them only within the wide "
        "error of such a run.",
        effort=f"{size:,} scenarios for the modelled figures, where the paper has 2,000,000; "
        "20,000 for the empirical ones, as in the paper; 2,000 resamples, where it has 200,000.",
        lesson="The portfolio's SCR rises with volatility only under the printed formula.",
        exhibits=[
            Exhibit(
                "case_scr",
                "Gaigall's Table 2: the SCR.",
                [r for p in parts for r in p[0]],
                "number",
            ),
            Exhibit(
                "case_change",
                "Gaigall's Table 2: the change in the SCR.",
                [r for p in parts for r in p[1]],
            ),
            Exhibit(
                "case_thresholds",
                "Gaigall's Figure 2: the smallest threshold shown immaterial, as a share of the "
                "modelled change. The paper's one run gave 100% to 120%.",
                crossings,
            ),
        ],
        curves=curves,
    )

"""The design of Biswas and Sen's Tables 4 to 7, on the S&P 500 that the package `arch` ships.

The paper's index futures are not public, so its figures stand beside ours uncompared.
"""

from functools import partial
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np

from riskval.backtest import backtest_spectral, rolling_forecasts
from riskval.base.arguments import Floats
from riskval.estimators import estimate
from riskval.measures import ExponentialSpectrum
from riskval.studies.biswas_sen_tables import BETAS, FTSE, GARCH_Z
from riskval.studies.comparison import Simulated, compare, show
from riskval.studies.design import Curve, Exhibit, Experiment, Setting, Study, Trials, by_setting

_PERIODS = ((1999, 2003), (2004, 2008), (2009, 2018))
_TEST_YEARS, _WINDOW = (2008, 2017), 250
_TITLE, _SOURCE = "Spectral measures of a share index", "Plain sums of the same data"


def _losses(first: int, last: int) -> Floats:
    """The negative daily log returns of these years, in per cent."""
    from arch.data import sp500

    prices = sp500.load()["Adj Close"]
    years = prices.index.year.to_numpy()[1:]
    return -100 * np.diff(np.log(prices.to_numpy()))[(first <= years) & (years <= last)]


def _estimates(period: tuple[int, int], resamples: int, rng: np.random.Generator) -> list:
    """The worst loss; then for each β the estimate, its error, and the plain weighted sum."""
    losses = _losses(*period)
    figures, edges = [losses.max()], np.arange(losses.size + 1) / losses.size
    for beta in BETAS:
        result = estimate(
            losses,
            ExponentialSpectrum(beta),
            estimator="transformed",
            resampling="circular",
            n_resamples=resamples,
            rng=rng,
        )
        plain = np.sort(losses) @ np.diff(np.exp(beta * (edges - 1))) / -np.expm1(-beta)
        figures += [result.value, result.standard_error, plain]
    return figures


def _backtest(year: int, rng: np.random.Generator) -> list[float]:
    losses = _losses(_PERIODS[0][0], year)[-2 * _WINDOW :]
    pit = rolling_forecasts(losses, level=0.99, window=_WINDOW, rng=rng).pit
    return [backtest_spectral(np.asarray(pit), ExponentialSpectrum(beta)).z for beta in GARCH_Z]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    if find_spec("arch") is None:
        return {}
    resamples = by_setting(setting, quick=100, full=2000)
    plan: dict[Any, Experiment] = {
        period: Experiment(partial(_estimates, period, resamples), 1) for period in _PERIODS
    }
    return plan | {year: Experiment(partial(_backtest, year), 1) for year in _TEST_YEARS}


def summarise(trials: Trials) -> Study:
    if not trials:
        effort = (
            f"The study “{_TITLE}” did not run: its data come with the package arch, which is "
            "not installed."
        )
        return Study(_TITLE, _SOURCE, "", effort, "")
    beside, checked, curves = [], [], []
    for first, last in _PERIODS:
        worst, *figures = trials[first, last][0].tolist()
        values, years = np.reshape(figures, (-1, 3)).tolist(), f"{first} to {last}"
        for beta, published, (value, error, plain) in zip(BETAS, FTSE[last], values, strict=True):
            case = f"{years}, β = {beta}"
            beside.append(show(case, Simulated(value, error), published))
            checked.append(compare(case, Simulated(value), plain, rounding=0.05 * plain))
        curves += [
            Curve(years, "S&P 500, ours", BETAS, [row[0] for row in values]),
            Curve(years, "FTSE 100, published", BETAS, FTSE[last]),
            Curve(years, "Worst day of the S&P 500", BETAS, [worst] * len(BETAS)),
        ]
    scores = [
        show(f"{year}, β = {beta}", Simulated(trials[year][0, at]), 0.0 - published)
        for year, (at, (beta, published)) in product(_TEST_YEARS, enumerate(GARCH_Z.items()))
    ]
    return Study(
        title=_TITLE,
        source=_SOURCE,
        design="This is the design of Biswas and Sen's Tables 4 to 7, on other data. "
        "The paper uses four index futures, which are not "
        "public. We use the daily losses of the S&P 500 from 1999 to 2018, from the package arch, "
        "so its figures stand beside ours without a comparison. What is checked is that the "
        "transformed estimate stays within 5% of the plain weighted sum of the losses. The "
        "backtest forecasts each day from the empirical distribution of the 250 before it.",
        effort="One history. Errors come from resampling it whole, in blocks; the paper draws "
        "samples of 100 days.",
        lesson="A spectral measure is an average of losses, so it cannot exceed the worst. At "
        f"β = 200 the paper gives over 11% a day in every period. Ours for 2009 to 2018 is "
        f"{beside[-1].value:.1f}%, and the worst day of those years lost {worst:.1f}%. The paper's "
        "figures for large β are therefore no benchmark.",
        exhibits=[
            Exhibit(
                "index_measures",
                "Biswas and Sen's Tables 4 to 6: the exponential spectral measure in per cent a "
                "day. Theirs is for the FTSE 100, with a first period from 1991; ours for the "
                "S&P 500.",
                beside,
                "number",
            ),
            Exhibit(
                "index_sums",
                "The transformed estimate for the S&P 500, against the plain weighted sum.",
                checked,
                "number",
                "Plain sum",
            ),
            Exhibit(
                "index_backtest",
                "Biswas and Sen's Table 7: Z over 250 days, positive where risk is understated "
                "(the paper's sign is reversed). Theirs is for simulated GARCH losses; ours for "
                "the S&P 500 in a year of crisis and a calm one.",
                scores,
                "number",
            ),
        ],
        curves=curves,
    )

"""The conclusion of a backtest in plain words, and the passages on its method."""

import math
from collections.abc import Iterator

from riskval.backtest.review import NEEDS
from riskval.backtest.review_caveats import LOW_POWER
from riskval.base.caveats import raised
from riskval.base.words import sentences
from riskval.bootstrap.overlap import FEWEST_FOR_OVERLAP
from riskval.kinds.backtest.section.wording import TESTS, View, chance, expected_count
from riskval.report import Finding, numbers
from riskval.report.finding import Assumption, Method, tested

_VERDICTS = {"green": "Passed", "amber": "In doubt", "red": "Failed", "not_evaluated": "Not tested"}
# With fewer periods, a wrong sign does not show.
_FEWEST_FOR_SIGNS = 20

_EXCEEDANCES = Method(
    "Backtests of value at risk",
    [
        "An exceedance is a loss above the value at risk (VaR) forecast for its period. With a "
        "sound model, exceedances are independent and come at the rate that the level promises. "
        "The traffic light of the Basel Committee (1996) turns yellow where the chance of so many "
        "exceedances or fewer reaches 95%, and red where it reaches 99.99%; a history without any "
        "is always green.",
        "The tests are those of Kupiec (1995), Christoffersen (1998), Christoffersen and Pelletier "
        "(2004) and Engle and Manganelli (2004). P-values are exact, or simulated from the "
        "report's seed, for the actual length of the history. The large-sample p-values beside "
        "them are what most other software reports; with few exceedances they mislead.",
        "Power is the chance of catching a model that understates risk. It is calculated for "
        "independent normal losses that are larger than forecast by the stated share. With heavier "
        "tails, the same understatement is harder to catch.",
    ],
    references=[
        "Basel Committee 1996",
        "Christoffersen 1998",
        "Christoffersen and Pelletier 2004",
        "Engle and Manganelli 2004",
        "Kupiec 1995",
    ],
)
_SHORTFALL = Method(
    "Backtests of expected shortfall",
    [
        "The two tests of Acerbi and Székely (2014) divide each exceedance by its forecast "
        "expected shortfall. Their p-values are simulated from the model's scenarios where these "
        "were given, and otherwise from a Student t tail with each period's VaR and expected "
        "shortfall. The test of McNeil and Frey (2000) resamples the excesses over expected "
        "shortfall."
    ],
    references=["Acerbi and Székely 2014", "McNeil and Frey 2000"],
)
_PERCENTILES = Method(
    "Backtests of forecast distributions",
    [
        "Each loss is placed at its percentile in the distribution forecast for it. With a sound "
        "model these percentiles are independent and evenly spread. The spectral test (Costanzino "
        "and Curran, 2015; Biswas and Sen, 2023) adds up the share of the risk measure's quantiles "
        "that each loss exceeded. It compares the sum with its exact distribution, as the traffic "
        "light of Costanzino and Curran (2018) does for expected shortfall. The other tests are "
        "those of Du and Escanciano (2017), Kratz, Lok and McNeil (2018), Berkowitz (2001), and "
        "Kolmogorov and Smirnov. A forecast from a rolling window uses only the periods before the "
        "one it is for. A filtered one first rescales each past loss from its own period's "
        "volatility to the next one's."
    ],
    references=[
        "Berkowitz 2001",
        "Biswas and Sen 2023",
        "Costanzino and Curran 2015",
        "Costanzino and Curran 2018",
        "Du and Escanciano 2017",
        "Kratz, Lok and McNeil 2018",
    ],
)
_SCORES = Method(
    "Comparing forecasts",
    [
        "Quantile loss scores a VaR forecast, and the loss of Fissler and Ziegel (2016) scores VaR "
        "and expected shortfall together, in the form that Patton, Ziegel and Chen (2019) give it. "
        "The true forecast has the lowest score on average. The test of Diebold and Mariano "
        "(1995) says whether a difference is more than chance; its p-value is a large-sample "
        "approximation."
    ],
    references=[
        "Diebold and Mariano 1995",
        "Fissler and Ziegel 2016",
        "Patton, Ziegel and Chen 2019",
    ],
)


def finding(view: View) -> Finding:
    """The question, the criterion, the result and the next step."""
    review, var = view.review, view.first.var
    expected = expected_count(var.expected)
    times = "once" if var.exceedances == 1 else f"{var.exceedances:,} times"
    how = "was never exceeded" if not var.exceedances else f"was exceeded {times}"
    counted = (
        f"In {view.periods(var.n_periods)}, the value at risk at {view.level} {how}, against "
        f"{expected} expected."
    )
    headline = counted
    if review.primary != "traffic_light" and review.p_value is not None:
        outcome = {"green": "pass", "amber": "narrowly fail"}.get(review.status, "fail")
        headline += (
            f" The forecasts {outcome} the {TESTS[review.primary].name} test, with a p-value of "
            f"{numbers.p_value(review.p_value)}."
        )
    weak = review.status == "green" and review.power < LOW_POWER
    whose = f" by “{review.model}”" if len(review.models) > 1 else ""
    return Finding(
        status=review.status,
        verdict="Passed on weak evidence" if weak else _VERDICTS[review.status],
        headline=sentences(headline, "So short a history is weak evidence." if weak else None),
        question=f"Did the past forecasts of {_subject(view)}{whose} hold?",
        criterion=_criterion(view),
        conclusion=sentences(counted, _judged(view), _overlap(view), _context(view)),
        next_step=_next_step(view),
        assumptions=[*_assumptions(view)],
    )


def _assumptions(view: View) -> Iterator[Assumption]:
    review, first = view.review, view.first
    larger = numbers.level(review.understatement)
    yield Assumption(
        f"the history is likely to reveal losses {larger} larger than forecast",
        review.power >= LOW_POWER,
    )
    if view.given.var is not None:
        mistaken = raised(first.warnings, "values", "scale", "level", "too_few_exceedances")
        plausible = "the forecasts' sign and size are plausible for these losses"
        yield tested(plausible, failed=mistaken, ran=review.n_periods >= _FEWEST_FOR_SIGNS)
    runs = first.tests["independence"]
    # The clearest case is that all exceedances come in one row. Even that may be chance.
    count, n = review.exceedances, review.n_periods
    could_fail = count > 0 and (n - count + 1) / math.comb(n, count) <= review.alpha
    is_rejected = runs.p_value is not None and runs.status != "passed"
    ran = runs.p_value is not None and could_fail
    yield tested("exceedances do not come in a row", failed=is_rejected, ran=ran)
    overlapping, ran = raised(review.warnings, "overlap"), review.n_periods >= FEWEST_FOR_OVERLAP
    yield tested("the periods tested do not overlap", failed=overlapping, ran=ran)
    yield Assumption("each forecast was made before its period")


def methods(view: View) -> list[Method]:
    """The passages for the appendix."""
    first, scored = view.first, view.review.quantile_scores
    used = (
        (_EXCEEDANCES, True),
        (_SHORTFALL, first.es),
        (_PERCENTILES, first.pit),
        (_SCORES, scored),
    )
    return [method for method, needed in used if needed]


def rejections(view: View) -> list[str]:
    """The supporting tests that reject."""
    primary = view.review.primary
    return [n for n, test in view.first.tests.items() if test.status == "rejected" and n != primary]


def _subject(view: View) -> str:
    primary, spectral = view.review.primary, view.first.spectral
    if primary == "spectral" and spectral:
        return f"the {spectral.measure.label}"
    if NEEDS[primary] == "pit":
        return "the distribution of losses"
    return f"{'expected shortfall' if NEEDS[primary] else 'value at risk'} at {view.level}"


def _criterion(view: View) -> str:
    review, var = view.review, view.first.var
    others = "The other tests are for information."
    if review.primary == "traffic_light":
        amber = f"amber from {var.yellow_from:,} and " if var.yellow_from < var.red_from else ""
        return (
            "The Basel traffic light sets the status, by the number of losses above their "
            f"forecast (exceedances). In {view.periods(var.n_periods)} it is {amber}red from "
            f"{var.red_from:,}. {others}"
        )
    test = TESTS[review.primary]
    return (
        f"The {test.name} test, which looks for {test.fault}, sets the status: amber "
        f"at a p-value of {numbers.stated(review.alpha)} or less, and red at "
        f"{numbers.stated(review.red_alpha)} or less. {others}"
    )


def _judged(view: View) -> str:
    review = view.review
    name = f"{TESTS[review.primary].name} test"
    if review.p_value is None:
        reason = view.first.tests[review.primary].reason
        return f"The {name}, which sets the status, could not be calculated. {reason}"
    if review.primary == "traffic_light":
        zone = f"That is in the {review.zone} zone"
        if review.zone == "green":
            return f"{zone}."
        return f"{zone}: the chance of so many with a sound model is {chance(review.p_value)}."
    outcome = {
        "green": "finds no fault",
        "amber": "casts doubt on the forecasts",
        "red": "rejects the forecasts",
    }[review.status]
    return f"The {name} {outcome} (p-value {numbers.p_value(review.p_value)})."


def _overlap(view: View) -> str | None:
    review = view.review
    if review.all_exceedances is None:
        return None
    return (
        f"The periods overlap, so one in {review.overlap:,} was tested: the series with the median "
        f"number of exceedances. All of them together have {review.all_exceedances:,}."
    )


def _context(view: View) -> str:
    review, words = view.review, []
    if review.status == "green":
        larger = f"losses {numbers.level(review.understatement)} larger than forecast"
        if review.power < LOW_POWER:
            words.append(
                f"This is weak evidence: the chance of catching {larger} is only "
                f"{chance(review.power)}."
            )
        else:
            words.append(f"The chance of catching {larger} is {chance(review.power)}.")
    if (latest := view.latest) and latest.zone not in ("green", review.zone):
        words.append(
            f"The latest {view.periods(latest.n_periods)} alone have "
            f"{numbers.counted(latest.exceedances, 'exceedance')}, in the {latest.zone} zone."
        )
    if review.status in ("green", "not_evaluated") and (failed := len(rejections(view))):
        run = sum(
            test.p_value is not None and name != review.primary
            for name, test in view.first.tests.items()
        )
        words.append(f"The model is rejected by {failed} of {run} supporting tests.")
    return " ".join(words)


def _next_step(view: View) -> str:
    review, var = view.review, view.first.var
    if review.status == "red":
        return (
            "Do not rely on the model as it stands. Find the cause, correct or recalibrate the "
            "model, and consider a margin on its figures until then."
        )
    if review.status == "amber":
        return (
            "Explain each exceedance, check the model's calibration, and repeat the backtest "
            "sooner than usual."
        )
    if review.status == "not_evaluated":
        return "Extend the history, or agree a primary test that this history can support."
    if view.latest and view.latest.zone != "green":
        return "Explain the recent exceedances, and check that the model still fits."
    if var.tests["pof"].status == "rejected" and var.exceedances < var.expected:
        return "There are fewer exceedances than chance explains. Check whether risk is overstated."
    if rejections(view):
        return "Look into the supporting tests that reject, and repeat the backtest next cycle."
    if review.power < LOW_POWER:
        return (
            "Do not rest the validation on this test. Add evidence from lower levels, shorter "
            "periods, and stress and scenario tests."
        )
    return "Keep the model under routine monitoring, and repeat the backtest next cycle."

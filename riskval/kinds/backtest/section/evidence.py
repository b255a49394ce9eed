"""The tables of a backtest, with the sentences that lead into them and into its figures."""

import math

import numpy as np

from riskval.backtest import Outcome, ScoreComparison
from riskval.base.words import sentences
from riskval.kinds.backtest.section import figures
from riskval.kinds.backtest.section.finding import rejections
from riskval.kinds.backtest.section.wording import TESTS, View, chance, zone_badge
from riskval.report import Heading, Paragraph, Ref, Strong, Table, numbers
from riskval.report.blocks import Badge, Block, Rich

_LISTED = 5


def exceedances(view: View) -> list[Block]:
    """The losses against their forecasts, and the largest exceedances."""
    var, es = view.first.var, view.first.es
    text: list = [Ref("fig-history"), f" shows the {view.span}."]
    if es and es.mean_loss is not None and es.mean_es is not None:
        text.append(
            f" Where the value at risk (VaR) was exceeded, the loss averaged "
            f"{view.amount(es.mean_loss)}, against a forecast expected shortfall of "
            f"{view.amount(es.mean_es)}."
        )
    blocks: list[Block] = [Heading("Losses against forecasts"), Paragraph(text)]
    blocks.append(figures.history(view))
    return [*blocks, _largest(view)] if var.exceedances else blocks


def _largest(view: View) -> Table:
    given, days = view.given, np.flatnonzero(view.first.var.hits)
    excess = np.asarray(given.pit) if given.var is None else view.losses - given.var
    worst = days[np.argsort(-excess[days], kind="stable")][:_LISTED]
    columns = {view.noun.capitalize(): [view.when(t) for t in worst]}
    amounts = {"Loss": None if view.unit == "percentile" else view.losses, "VaR": given.var}
    amounts |= {"Excess": None if given.var is None else excess, "Expected shortfall": given.es}
    for name, values in amounts.items():
        if values is not None:
            columns[name] = [view.amount(values[t], bare=True) for t in worst]
    if given.pit is not None:
        columns["Percentile"] = [_percentile(given.pit[t]) for t in worst]
    caption = "Every exceedance"
    if days.size > _LISTED:
        caption = f"The {_LISTED} largest of the {days.size:,} exceedances"
    caption = caption if view.unit == "percentile" else view.label(caption)
    return Table("largest", f"{caption}.", list(columns), list(zip(*columns.values(), strict=True)))


def _percentile(value: float) -> str:
    if value == 1:
        return "Beyond all"
    return "> 99.99%" if value > 0.9999 else numbers.percent(value, 2)


def traffic_light(view: View) -> list[Block]:
    """The zone over time, and what the history can and cannot show."""
    review, var = view.review, view.first.var
    larger = f"losses were {numbers.level(review.understatement)} larger than forecast"
    text = (
        f"Over all {view.periods(var.n_periods)} the traffic light is {var.zone}. A sound model "
        f"leaves the green zone with a chance of {chance(var.zone_false_alarm)}. If {larger}, "
        f"{numbers.percent(var.understated_rate)} of them would exceed the VaR instead of "
        f"{numbers.level(1 - var.level)}, and that chance would be {chance(var.zone_power)}."
    )
    if review.primary != "traffic_light":
        text += f" For the primary test, the chance of catching this is {chance(review.power)}."
    if var.periods_needed and var.periods_needed > var.n_periods and var.zone_power < 0.75:
        text += (
            f" To catch it four times in five by counting exceedances would take about "
            f"{numbers.about(var.periods_needed)} {view.noun}s."
        )
    blocks: list[Block] = [Heading("The traffic light and its power"), Paragraph(text)]
    return [*blocks, figures.traffic_light(view)] if var.n_periods > 1 else blocks


def test_results(view: View) -> list[Block]:
    """Every test's p-value, as a table and a figure."""
    review, tests = view.review, view.first.tests
    run = {name: test for name, test in tests.items() if test.p_value is not None}
    rows: list[list[Rich]] = []
    for name, test in run.items():
        title = TESTS[name].title
        rows.append(
            [
                Strong(f"{title} (primary)") if name == review.primary else title,
                numbers.capital(TESTS[name].fault),
                _statistic(test),
                numbers.affixed(
                    "†\N{NO-BREAK SPACE}" if test.method == "simulated" else "",
                    numbers.p_value(test.p_value),
                ),
                numbers.p_value(test.p_asymptotic),
                _result(view, name, test),
            ]
        )
    failed = sum(test.status == "rejected" for test in run.values())
    text: list = [
        Ref("tbl-tests"),
        f" has {len(run)} tests. At {numbers.level(review.alpha)}, the model is rejected by "
        f"{failed or 'none'} of them. Each may reject a sound model with that chance, so a lone "
        "rejection among many is no proof of a fault.",
    ]
    if names := rejections(view):
        strongest = TESTS[min(names, key=lambda name: tests[name].p_value or 0)]
        text.append(
            f" The strongest supporting signal is from the {strongest.name} test, which looks for "
            f"{strongest.fault}."
        )
    header = ["Test", "Looks for", "Statistic", "p-value", "Large-sample p", "Result"]
    caption = "A small p-value is evidence of the fault that the test looks for."
    return [
        Heading("All tests"),
        Paragraph(text),
        Table("tests", caption, header, rows, "llrrrl", _notes(view), lead=True),
        figures.p_values(view),
    ]


def _statistic(test: Outcome) -> str:
    return numbers.number(test.statistic, 2 if abs(test.statistic or 0) < 1000 else 0)


def _result(view: View, name: str, test: Outcome) -> Rich:
    word = test.status.capitalize()
    if name == view.review.primary:
        return Badge(view.review.status, word)
    return Strong(word) if test.status == "rejected" else word


def _notes(view: View) -> str:
    first, notes = view.first, []
    if draws := [test.n_simulations for test in first.tests.values() if test.n_simulations]:
        low, high = f"{min(draws):,}", f"{max(draws):,}"
        notes.append(f"† Simulated, from {low if low == high else f'{low} to {high}'} draws.")
    if large := [TESTS[n].title for n, test in first.tests.items() if test.method == "asymptotic"]:
        notes.append(f"So long a history takes large-sample p-values for {numbers.listed(large)}.")
    if first.spectral:
        notes.append(f"The spectral test is of the {first.spectral.measure.label}.")
    if first.es and (df := first.es.tail_df):
        tail = "normal tail" if df == math.inf else f"t tail with {df:.2g} degrees of freedom"
        notes.append(f"The Acerbi–Székely p-values assume a {tail}.")
    skipped: dict[str, list[str]] = {}
    for name, test in first.tests.items():
        if test.reason:
            skipped.setdefault(test.reason, []).append(TESTS[name].title)
    for reason, names in skipped.items():
        notes.append(f"Not evaluated: {numbers.listed(names)}. {reason}")
    return " ".join(notes)


def percentiles(view: View) -> list[Block]:
    """The histogram of PIT values, if the model has any."""
    if view.given.pit is None:
        return []
    return [Heading("Where the losses fell in their forecasts"), figures.percentiles(view)]


def comparison(view: View) -> list[Block]:
    """The models side by side, if there are several."""
    review = view.review
    if len(review.models) < 2:
        return []
    rows: list[list[Rich]] = []
    for name, model in review.models.items():
        var = view.forecasts[name].var
        rows.append(
            [
                Strong(name) if name == review.model else name,
                numbers.MISSING if var is None else view.amount(float(np.mean(var)), bare=True),
                f"{model.var.exceedances:,}",
                zone_badge(model.var.zone),
                _rejecting(model.tests),
                Badge(model.status),
            ]
        )
    header = ["Model", view.label("Mean VaR"), "Exceedances", "Zone", "Tests rejecting", "Status"]
    if review.primary == "traffic_light":
        header, rows = header[:-1], [row[:-1] for row in rows]
    caption = f"Every model on the same {view.periods(review.n_periods)}."
    blocks: list[Block] = [
        Heading("Comparison of models"),
        Table("models", caption, header, rows, "lrrlrl"[: len(header)]),
    ]
    return blocks + _scores(view) if review.quantile_scores else blocks


def _rejecting(tests: dict[str, Outcome]) -> str:
    run = [test for test in tests.values() if test.p_value is not None]
    return f"{sum(test.status == 'rejected' for test in run)} of {len(run)}"


def _scores(view: View) -> list[Block]:
    review, rows, reasons = view.review, [], set()
    for score, results in (("VaR", review.quantile_scores), ("VaR and ES", review.joint_scores)):
        for name, one in results.items():
            places = numbers.decimals(one.standard_error, one.score)
            means = [numbers.number(value, places) for value in (one.other, one.score)]
            rows.append([name, score, *means, numbers.p_value(one.test.p_value), _better(one)])
            reasons.add(one.test.reason)
    text: Rich = [
        "A model can pass by being needlessly cautious. The scores in ",
        Ref("tbl-scores"),
        f" charge for both exceedances and caution, and set each model against “{review.model}”.",
    ]
    header = ["Model", "Score of", "Its score", "Model under test", "p-value", "It is"]
    note = sentences(
        *(f"Not evaluated: the comparison. {why}" for why in sorted(filter(None, reasons)))
    )
    if review.joint_scores:
        note = f"ES is expected shortfall. {note}".strip()
    return [
        Paragraph(text),
        Table("scores", "A lower mean score is better.", header, rows, "llrrrl", note),
    ]


def _better(one: ScoreComparison) -> str:
    if one.test.status == "rejected":
        return "Better" if one.difference < 0 else "Worse"
    return "Not shown to differ" if one.test.status == "passed" else "Not tested"

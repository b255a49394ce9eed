"""The tables on risk measures, with the sentences that lead into them and into the figures."""

import math
from collections.abc import Sequence
from itertools import groupby

from riskval.base.caveats import raised
from riskval.bootstrap.intervals import bootstrap_interval, normal_interval
from riskval.estimators import Estimate, diagnostics
from riskval.estimators.fitting import SCOPES, why_not
from riskval.estimators.survey import LimitTest
from riskval.estimators.variance import short_block_caveats
from riskval.kinds.risk_measures.section import figures
from riskval.kinds.risk_measures.section.wording import (
    ESTIMATORS,
    INTERVALS,
    SCHEMES,
    Subject,
    confidence,
    lower_quantile,
    meaning,
    method_of,
    name_of,
)
from riskval.measures import ExponentialSpectrum
from riskval.report import Heading, Paragraph, Ref, Strong, Table, numbers
from riskval.report.blocks import Block, Rich


def estimates_table(
    subject: Subject, estimates: Sequence[Estimate], test: LimitTest | None = None
) -> list[Block]:
    """Every measure by every estimator; the first estimate is the headline.

    The cross-checks of the `test` against a limit stand with it.
    """
    lead = estimates[0]
    own = [result for result in estimates if result.measure == lead.measure]
    checks = test.cross_checks if test else ()
    fitted = any(check.estimator == "pareto" for check in checks)
    own = [*(result for result in own if not fitted or result.estimator != "pareto"), *checks]
    estimates = [*own, *(result for result in estimates if result.measure != lead.measure)]
    several = bool(checks) or any(result.estimator != "empirical" for result in estimates)
    smoothed = any(result.estimator not in ("empirical", "pareto") for result in estimates)
    header = ["Measure and estimator" if several else "Measure", "Estimate"]
    header += [f"{confidence(lead)} interval", "Standard error"]
    if smoothed:
        header.append("Bandwidth")
    rows: list[list[Rich]] = []
    notes = [] if several else ["The estimates are empirical: the measures of the sample itself."]
    for measure, group in groupby(estimates, key=lambda result: result.measure):
        results, name = list(group), numbers.capital(name_of(measure))
        if several:
            rows.append([Strong(name), *[""] * (len(header) - 1)])
        for result in results:
            # One number of digits for a measure, so that its estimators can be compared.
            value = subject.bare(result.value, results[0])
            rows.append(
                [
                    method_of(result, lead) if several else name,
                    Strong(value) if result is lead else value,
                    subject.span(result.low, result.high, results[0]),
                    subject.bare(result.standard_error, results[0]),
                    *([_bandwidths(subject, result)] if smoothed else []),
                ]
            )
        if measure != lead.measure:
            notes.append(f"The {measure.label} is {meaning(measure)}.")
    for estimator in dict.fromkeys(result.estimator for result in estimates):
        if any(why_not(estimator, result.measure) for result in estimates):
            notes.append(f"{SCOPES[estimator]}.")
    if fit := next((result.fit for result in estimates if result.fit), None):
        notes.append(
            f"The Pareto tail is fitted to the {fit.n_excesses:,} losses above "
            f"{subject.observed(fit.threshold)}, and has the shape {numbers.number(fit.shape, 2)}."
        )
    if smoothed:
        notes.append(
            "A bandwidth says how far each loss is spread out: h in the unit of the losses, b in "
            "probability."
        )
    text: Rich = [
        f"The figures rest on {subject.sample()}. A positive figure is a loss. ",
        Ref("tbl-estimates"),
        " gives each with its interval." + _agreement(subject, estimates),
        next(filter(None, (lower_quantile(subject, result) for result in estimates)), ""),
    ]
    caption = subject.label("The estimates, with the headline figure in bold") + "."
    return [
        Heading("The figures"),
        Paragraph(text),
        Table("estimates", caption, header, rows, note=" ".join(notes), lead=True),
        figures.at_a_glance(subject, own),
    ]


def _bandwidths(subject: Subject, result: Estimate) -> str:
    def two_digits(value: float) -> str:
        return numbers.stated(float(f"{value:.2g}"))

    h, b, parts = result.bandwidth, result.probability_bandwidth, []
    if h is not None:
        parts.append(f"h = {two_digits(h) if subject.in_money else two_digits(100 * h) + '%'}")
    if b is not None:
        parts.append(f"b = {two_digits(b)}")
    return ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts) or numbers.MISSING


def _agreement(subject: Subject, estimates: Sequence[Estimate]) -> str:
    lead = estimates[0]
    values = [result.value for result in estimates if result.measure == lead.measure]
    if len(values) < 2 or not lead.standard_error or max(values) == math.inf:
        return ""
    gap = max(values) - min(values)
    if gap <= lead.standard_error:
        return " For the headline figure, the estimators differ by less than its standard error."
    return (
        f" For the headline figure, the estimators differ by {subject.amount(gap, lead)}, more "
        "than its standard error, so the choice among them matters."
    )


def opposite_position(subject: Subject, lead: Estimate, opposite: Estimate | None) -> list[Block]:
    """The margin on the other side of the contract."""
    if opposite is None:
        return []
    side = "opposite" if subject.position is None else "long" if subject.position < 0 else "short"
    return [
        Paragraph(
            f"The {side} position of the same size needs a margin of "
            f"{subject.amount(opposite.value, opposite)} ({confidence(lead)} interval: "
            f"{subject.span(opposite.low, opposite.high, opposite)}), against "
            f"{subject.amount(lead.value, lead)} for the position held. It does not set the status."
        )
    ]


def tail(subject: Subject, lead: Estimate) -> list[Block]:
    """The worst losses, and the losses over time where they have one."""
    blocks: list[Block] = [Heading("The worst losses"), figures.loss_tail(subject, lead)]
    if subject.times is not None:
        blocks.append(figures.history(subject, lead, subject.times))
    return blocks


def certainty(subject: Subject, lead: Estimate) -> list[Block]:
    """The bootstrap distribution, the interval by each method, and its assumptions."""
    checks = Table(
        "checks",
        "Where an assumption is in doubt, the interval is likely to be too narrow.",
        ["Assumption", "Found", "Outcome"],
        [_enough(lead), _light_tail(lead), _independent(subject, lead)],
        "lll",
    )
    if lead.garch or lead.estimator == "pareto" or lead.overlap > 1:
        return [Heading("How sure the headline figure is"), Paragraph(_modelled(lead)), checks]
    level = lead.confidence_level or 0.9
    ends: dict[str, tuple[float | None, float | None]] = {
        method: bootstrap_interval(lead.value, lead.replicates, level, method)
        for method in ("basic", "percentile", "normal")
    }
    if lead.plug_in_standard_error is not None:
        ends["plug_in"] = normal_interval(lead.value, lead.plug_in_standard_error, level)
    if lead.order_statistic_low is not None:
        ends["order_statistic"] = lead.order_statistic_low, lead.order_statistic_high
    rows: list[list[Rich]] = []
    for method, (low, high) in ends.items():
        bounds = (subject.bare(end, lead) for end in (low, high))
        cells = [INTERVALS[method], *("No bound" if b == numbers.MISSING else b for b in bounds)]
        rows.append([Strong(cell) if method == lead.interval else cell for cell in cells])
    how = f" by {SCHEMES[lead.resampling or 'efron']} bootstrap"
    how += f", in blocks of {lead.block_length:,}" if lead.block_length else ""
    text: Rich = [
        f"The {'groups' if lead.n_groups else 'observations'} were resampled {lead.n_resamples:,} "
        f"times{how}, to see how far the {lead.measure.label} moves by chance. ",
        Ref("tbl-intervals"),
        " compares ways to turn that into an interval; where they disagree, the sample is small "
        "for this measure. ",
        Ref("tbl-checks"),
        " checks what they assume.",
    ]
    caption = f"The headline figure's {confidence(lead)} interval by each method"
    return [
        Heading("How sure the headline figure is"),
        Paragraph(text),
        *([figures.resamples(subject, lead)] if lead.replicates.std() > 0 else []),
        Table(
            "intervals",
            f"{subject.label(caption)}. The one in bold is reported.",
            ["Method", "From", "To"],
            rows,
        ),
        checks,
    ]


def _modelled(lead: Estimate) -> Rich:
    if lead.overlap > 1:
        return [
            f"Each observation spans {lead.overlap:,} rows, so the interval is that of "
            f"{lead.n_observations // lead.overlap:,} independent ones. ",
            Ref("tbl-checks"),
            " checks what it assumes.",
        ]
    how = "the fitted tail's parameters and the weights of the other losses."
    if model := lead.garch:
        how = (
            "a GARCH model of the volatility, in which a shock takes about "
            f"{numbers.counted(math.ceil(model.half_life), 'period')} to halve. It is for the "
            "long-run figure, over calm and rough times alike."
        )
    return [
        f"The interval comes from {lead.n_resamples:,} draws of {how} ",
        Ref("tbl-checks"),
        " checks what it assumes.",
    ]


def _outcome(doubts: Sequence[str]) -> Rich:
    return Strong("In doubt") if doubts else "No sign against it"


def _enough(lead: Estimate) -> list[Rich]:
    count = lead.tail_observations or 0
    noun = (
        "independent observations"
        if lead.weighted or lead.n_groups or lead.overlap > 1
        else "observations"
    )
    return [
        f"At least {diagnostics.FEW} {noun} carry the figure",
        f"About {math.floor(count):,}" if count >= 1 else "Less than one",
        "Met" if count >= diagnostics.FEW else "Not needed" if lead.fit else Strong("Not met"),
    ]


def _light_tail(lead: Estimate) -> list[Rich]:
    index = lead.tail_index
    outcome = _outcome(diagnostics.heavy_tail_caveats(index, lead.measure))
    if index is None:
        found = "Too few distinct losses in the tail"
        outcome = outcome if isinstance(outcome, Strong) else "Not tested"
    elif index > 10:
        found = "A light tail, with an index above 10"
    else:
        found = f"A tail index of about {numbers.number(index, 1)}; lower is heavier"
    if diagnostics.index_needed(lead.measure) == 0 or lead.estimator == "pareto" or lead.garch:
        outcome = "Not needed"
    return ["The tail is not too heavy", found, outcome]


def _independent(subject: Subject, lead: Estimate) -> list[Rich]:
    if lead.n_groups:
        return [
            "The observations are independent",
            f"{lead.n_groups:,} groups",
            "Not needed within groups",
        ]
    if not subject.ordered:
        return ["The observations are independent", "No order in time", "Not tested"]
    if raised(lead.warnings, "overlap"):
        return ["The observations overlap only as stated", "Another overlap", Strong("In doubt")]
    p_value, in_blocks = lead.dependence_p_value, bool(lead.block_length or lead.garch)
    doubts = diagnostics.dependence_caveats(subject.losses, p_value, in_blocks=in_blocks)
    outcome = _outcome(doubts)
    if p_value is None:
        found = "Too few, too alike or sorted losses"
        outcome = outcome if doubts else "Not tested"
    else:
        found = f"p-value {numbers.p_value(p_value)}"
    if lead.garch and not doubts:
        outcome = Strong("In doubt") if lead.garch.drifts else "Not needed with a GARCH model"
    elif in_blocks and not doubts and lead.overlap == 1:
        error = lead.plug_in_standard_error
        short = short_block_caveats(subject._sample, lead.measure, lead.block_length, error)
        outcome = Strong("The blocks are too short") if short else "Not needed with blocks"
    which = "The observations" if lead.overlap == 1 else "Those that do not overlap"
    return [f"{which} are independent", found, outcome]


def risk_aversion(subject: Subject, curve: Sequence[Estimate]) -> list[Block]:
    """The exponential spectral measure against β."""
    points = {r.measure.beta: r for r in curve if isinstance(r.measure, ExponentialSpectrum)}
    if not points:
        return []
    rows = [
        [
            numbers.stated(beta),
            subject.bare(result.value, result),
            subject.span(result.low, result.high, result),
            f"{math.floor(result.tail_observations or 0):,}",
        ]
        for beta, result in points.items()
    ]
    first, bounded = curve[0], all(math.isfinite(result.high or 0) for result in curve)
    text: Rich = [
        "The exponential spectral measure averages all losses, and weighs the worse ones more as "
        "the risk aversion β grows. ",
        Ref("tbl-aversion"),
        " shows how much that choice matters. It is for information, and does not set the status.",
    ]
    interval = INTERVALS[first.interval or "basic"]
    note = f"Estimator: {ESTIMATORS[first.estimator]}. Interval: {interval}."
    if any((result.tail_observations or 0) < diagnostics.FEW for result in curve):
        note += f" A figure that fewer than {diagnostics.FEW} observations carry is rough."
    header = ["Risk aversion β", "Estimate", f"{confidence(first)} interval"]
    header.append("Observations that carry it")
    caption = subject.label("The exponential spectral measure at each risk aversion") + "."
    return [
        Heading("The effect of risk aversion"),
        Paragraph(text),
        Table("aversion", caption, header, rows, note=note),
        *([figures.risk_aversion(subject, points)] if len(points) > 1 and bounded else []),
    ]

"""Model drift: the SCR against its benchmarks over the years."""

from collections.abc import Sequence

import numpy as np

from riskval.base.words import sentences
from riskval.change import Drift
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block
from riskval.report.comparison import threshold_band
from riskval.report.finding import Assumption, Method

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Model drift",
    [
        "The SCR is divided by each benchmark. Drift is the relative change of that ratio since "
        "the first period, so growth that the benchmark shares does not count. This is monitoring "
        "and no statistical test. A drift can come from the model or from a change in the risk "
        "profile that the benchmark does not follow; the figures cannot tell which."
    ],
    references=[],
)
_MARKERS = "osD^v"


def evidence(drift: Drift, periods: Sequence[str], currency: str | None) -> list[Block]:
    """The figures and their ratios, and a plot of the drift."""
    money = numbers.Money(currency, numbers.decimals(None, max(drift.scr)))
    benchmarks = drift.benchmarks.values()
    amounts = [
        [period, money.bare(drift.scr[i]), *(money.bare(b.values[i]) for b in benchmarks)]
        for i, period in enumerate(periods)
    ]

    def cell(ratio: float, moved: float) -> str:
        both = numbers.percent(ratio), numbers.percent(moved, sign=True)
        return numbers.joined("{} ({})".format(*both), *both, second="drift")

    ratios = [
        [period, *(cell(b.ratios[i], b.drifts[i]) for b in benchmarks)]
        for i, period in enumerate(periods)
    ]
    return [
        _figure(drift, periods),
        Table(
            "amounts",
            money.label("The SCR and its benchmarks") + ".",
            ["Period", "SCR", *drift.benchmarks],
            amounts,
        ),
        Table(
            "ratios",
            f"The SCR as a share of each benchmark, and in brackets the drift since {periods[0]}.",
            ["Period", *drift.benchmarks],
            ratios,
            lead=True,
        ),
    ]


def finding(drift: Drift, periods: Sequence[str], currency: str | None) -> Finding:
    """The question, the criterion, the result and the next step."""
    money = numbers.Money(currency, numbers.decimals(None, max(drift.scr)))
    name, most = max(drift.benchmarks.items(), key=lambda item: abs(item[1].drifts[-1]))
    size = numbers.percent(most.drifts[-1], sign=True)
    conclusion = (
        f"From {periods[0]} to {periods[-1]} the SCR went from {money(drift.scr[0])} to "
        f"{money(drift.scr[-1])}. It drifted most against “{name}”: from "
        f"{numbers.percent(most.ratios[0])} of it to {numbers.percent(most.ratios[-1])}, a drift "
        f"of {size}."
    )
    limit = numbers.level(drift.threshold or 0)
    criterion = (
        f"Red if the ratio of the SCR to any benchmark now differs from its first value by "
        f"more than {limit} of that value, amber if it did so earlier, and otherwise green."
    )
    if drift.threshold is None:
        criterion = "No threshold was set, so the figures are for information."
    verdict, judged, next_step = {
        "green": (
            "Stable",
            f"Every drift has stayed within the threshold of {limit}.",
            "Repeat the comparison next year.",
        ),
        "amber": (
            "Drifted earlier",
            f"That is within the threshold of {limit}, but an earlier drift was not.",
            "Confirm that the earlier drift was explained, and keep watching.",
        ),
        "red": (
            "Drifted",
            f"That is beyond the threshold of {limit}.",
            "Explain the drift by changes in the risk profile, or review the model.",
        ),
        "not_evaluated": (
            "For information",
            "",
            "Set a threshold for drift in the validation policy.",
        ),
    }[drift.status]
    way = "fallen" if most.drifts[-1] < 0 else "risen"
    headline = f"Since {periods[0]}, the SCR has {way} by {size.lstrip('+−')} relative to “{name}”"
    headline += f", against a threshold of {limit}." if drift.threshold else "."
    if drift.status == "amber":
        headline += " An earlier drift was beyond it."
    return Finding(
        status=drift.status,
        verdict=verdict,
        headline=headline,
        question="Has the SCR drifted away from benchmarks that the model does not set?",
        criterion=criterion,
        conclusion=sentences(conclusion, judged),
        next_step=next_step,
        assumptions=[Assumption("the benchmarks follow the firm's risk")],
    )


@plots.styled
def _figure(drift: Drift, periods: Sequence[str]) -> Figure:
    dated = "-" in periods[0]
    times = np.array(periods, dtype="datetime64[D]" if dated else int).astype(int)
    figure, ax = plots.canvas(2.5)
    threshold_band(ax, drift.threshold)
    for (name, one), marker in zip(drift.benchmarks.items(), _MARKERS, strict=False):
        ax.plot(times, one.drifts, marker=marker, label=f"Against {name}")
    step = 1 + len(periods) // (7 if dated else 14)
    ax.set_xticks(times[::step], periods[::step])
    ax.set(xlabel="Period", ylabel=f"Drift since {periods[0]}")
    plots.legend(figure, columns=3)
    return plots.finish(
        figure,
        "drift",
        "The drift of the SCR against each benchmark. A falling line means that the model asks for "
        "less capital than it used to, relative to that benchmark.",
        lead=True,
    )

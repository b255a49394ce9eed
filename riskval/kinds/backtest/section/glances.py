"""The result of a single backtest at a glance."""

from riskval.backtest import ESBacktest, PITBacktest, SpectralBacktest, VaRBacktest
from riskval.base.words import counted, sentences
from riskval.kinds.backtest.section.wording import TESTS, chance
from riskval.report import numbers
from riskval.report.glance import Glance, fields_of, glance, small_table


@glance.register
def _of_tests(result: VaRBacktest | ESBacktest | PITBacktest) -> Glance:
    ran = {
        TESTS[name].title: test for name, test in result.tests.items() if test.p_value is not None
    }
    rejected = sum(test.status == "rejected" for test in ran.values())
    history = f"The history has {counted(result.n_periods, 'period')}."
    if isinstance(result, VaRBacktest):
        history = (
            f"In {result.n_periods:,} periods, the value at risk at {numbers.level(result.level)} "
            f"had {counted(result.exceedances, 'exceedance')}, against {result.expected:.3g} "
            f"expected. That is in the {result.zone} zone."
        )
    tested = (
        f"At {numbers.level(result.alpha)}, the forecasts are rejected by {rejected} of "
        f"{counted(len(ran), 'test')}."
    )
    rows = [[name, numbers.p_value(t.p_value), t.status.capitalize()] for name, t in ran.items()]
    table = small_table(["Test", "p-value", "Result"], rows)
    return Glance(sentences(history, tested, _power(result.power, result.understatement)), table)


@glance.register
def _of_a_spectrum(result: SpectralBacktest) -> Glance:
    said = (
        f"In {result.n_periods:,} periods, the {result.measure.label} is in the {result.zone} zone."
    )
    power = _power(result.power, result.understatement)
    return Glance(sentences(said, power), fields_of(result, "z", "p_value"))


def _power(power: float | None, understatement: float) -> str | None:
    """A pass means little without it."""
    if power is None:
        return None
    larger = numbers.level(understatement)
    return f"The chance of catching losses {larger} larger than forecast is {chance(power)}."

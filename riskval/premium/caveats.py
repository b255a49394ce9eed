"""The caveats of a premium.

Few claims, a heavy tail and overdispersed counts withhold no green by themselves, since a green
must hold under the fitted tail, which allows for them. Nothing allows for a wrong stated
distribution.
"""

from collections.abc import Iterator

import scipy

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import counted, figure
from riskval.estimators.diagnostics import FEW, heavy_tail_caveats
from riskval.measures import Mean, Measure
from riskval.premium.counts import DISPERSION_LEVEL, CountLaw, overdispersed
from riskval.premium.experience import Experience
from riskval.premium.history import Trend
from riskval.premium.trends import p_falling_off

# From this many standard deviations of the total, a claim counts as large.
_LARGE = 0.75
_RATE_LEVEL = TREND_LEVEL = 0.01
# These concern the data, so an estimate with a fitted tail has them too.
OF_ANY_METHOD = ("count_law", "immature")

UNBOUNDED = Caveat(
    "unbounded",
    "The claims cannot bound the premium: they leave open a tail so heavy that no premium would be "
    "enough. A limit on each claim ('claim_limit') would bound it.",
    blocks_green=False,
)
NO_MEAN = Caveat(
    "no_mean",
    "The claims leave open a tail so heavy that their mean may be unbounded.",
    blocks_green=False,
)
NO_WIDTH = Caveat(
    "no_width",
    "Every resample gives the same premium, so the interval has no width. That reflects too little "
    "variety in the data, and not certainty. Obtain more claims experience.",
)


def of_the_claims(
    data: Experience, measure: Measure, n_claims: int, index: float | None
) -> Iterator[Caveat]:
    # Even a quantile of the total needs claims of finite variance; some measures need more.
    heavy = heavy_tail_caveats(index, subject="claims")
    yield from heavy or heavy_tail_caveats(index, measure, subject="claims")
    if n_claims < FEW:
        message = (
            f"The premium rests on only {counted(n_claims, 'claim')}. With fewer than {FEW}, the "
            "estimate tends to be too low and its interval too narrow."
        )
        yield Caveat("few_claims", message, blocks_green=False)
    if led_by_single_claims(data, measure):
        message = (
            "A single large claim can decide the total: the largest observed is "
            f"{data.total.sizes[-1] / data.total.deviation:.1f} times the standard deviation of "
            "total claims. Larger claims are possible but absent from the data, so unless a policy "
            "limit rules them out, the premium and its interval tend to be too low."
        )
        yield Caveat("large_claim", message, blocks_green=False)


def led_by_single_claims(data: Experience, measure: Measure) -> bool:
    """Whether a claim beyond the largest observed is both large and likely enough to matter.

    About one in as many claims as were observed will be such a claim. A largest amount that
    recurs is taken for a limit.
    """
    total, tail = data.total, min(float(measure.tail_probability), 0.05)
    if isinstance(measure, Mean) or data.times[-1] > 1 or total.deviation == 0:
        return False
    return total.sizes[-1] > _LARGE * total.deviation and FEW * data.count.mean / data.n > tail


def of_an_estimated_rate(
    data: Experience, dispersion: float | None, p_value: float | None
) -> Iterator[Caveat]:
    if data.estimated and overdispersed(data.count, p_value):
        message = (
            f"The counts by period are overdispersed: their variance is {dispersion:.1f} times "
            "their mean, more than a Poisson count explains. Look for a trend, seasons "
            "or a change in exposure; failing those, the premium is too low, and a negative "
            "binomial count fits better."
        )
        if data.history and data.history.growth:
            message = (
                f"The counts by period scatter about the growth with {dispersion:.1f} times the "
                "variance of a Poisson count, which widens the interval. If the book did not grow "
                "steadily, give its size in each period as a table under 'growth'."
            )
        yield Caveat("overdispersed", message, blocks_green=False)


def of_the_periods(data: Experience) -> Iterator[Caveat]:
    """A caveat if the latest claims look incomplete. Its four tests share the level of 1%."""
    if (history := data.history) is None:
        return
    tallies = {"smaller": history.sizes(), "fewer": history.numbers()}
    for word, tally in tallies.items():
        p_value = min(p_falling_off(tally, years * history.per_year) for years in (1, 2))
        if p_value < TREND_LEVEL / 4:
            yield Caveat(
                "immature",
                f"The latest claims are {word} than the earlier ones suggest, by more than chance "
                "explains. If they are not all known or settled yet, the premium is too low. Give "
                "the shares known so far under 'developed' and 'reported', or end the window "
                "earlier.",
            )


def trends_in_words(inflation: Trend | None, growth: Trend | None) -> str:
    """A sentence on those of the trends that were fitted as a check."""
    parts = [
        f"their {what} changes by {trend.rate:+.1%} a year ({trend.low:+.1%} to {trend.high:+.1%})"
        for what, trend in (("size", inflation), ("number", growth))
        if trend and not trend.stated
    ]
    return f"The claims show that {' and '.join(parts)}.".replace("-", "−")


def of_a_stated_law(
    law: CountLaw, n_claims: int, periods: float, by_period: Floats | None
) -> Iterator[Caveat]:
    """A caveat if the claims are more, or vary more in number, than one period's `law` allows."""
    if chance_of_so_many(law, n_claims, periods) < _RATE_LEVEL:
        yield Caveat(
            "count_law",
            f"The claims reject the stated {law.name} count: there were "
            f"{figure(n_claims / periods)} a period, against its mean of {figure(law.mean)}. "
            "Unless the exposure has shrunk, the premium is too low. Raise the mean, or leave out "
            "'count'.",
        )
    if by_period is not None and chance_of_such_spread(law, by_period) < DISPERSION_LEVEL:
        variance = by_period.var(ddof=1) / by_period.mean() * law.mean
        yield Caveat(
            "count_law",
            f"The counts by period are overdispersed, and reject the stated {law.name} count. At "
            f"its mean they would have a variance of {figure(variance)}, against its "
            f"{figure(law.variance)}, so the premium is too low. State a negative binomial count "
            "with that variance, or leave out 'count'.",
        )


def chance_of_so_many(law: CountLaw, n_claims: int, periods: float) -> float:
    """The exact chance of at least `n_claims` in so many independent periods."""
    if law.contagion == 0:
        return float(scipy.special.gammainc(n_claims, law.mean * periods))
    if law.most is None:
        odds = law.contagion * law.mean
        return float(scipy.special.betainc(n_claims, periods / law.contagion, odds / (1 + odds)))
    trials = law.most * periods
    if n_claims > trials:
        return 0.0
    return float(
        scipy.special.betainc(n_claims, trials - n_claims + 1, min(law.mean / law.most, 1))
    )


def chance_of_such_spread(law: CountLaw, counts: Floats) -> float:
    """Fisher's test of the index of dispersion, against the stated variance over the mean.

    A negative binomial count has a long tail, which makes its sample variance less sure than a χ²
    distribution says. So the degrees of freedom allow for its kurtosis, 6c for the contagion c.
    """
    if counts.size < 2 or counts.min() == counts.max():
        return 1.0
    if law.variance == 0:
        return 0.0
    ratio = counts.var(ddof=1) / counts.mean() / (law.variance / law.mean)
    freedom = 2 / (2 / (counts.size - 1) + 6 * max(law.contagion, 0) / counts.size)
    return float(scipy.special.chdtrc(freedom, freedom * ratio))


def piled_at(largest: float, count: int) -> Caveat:
    return Caveat(
        "piled",
        f"{count:,} claims equal the largest, {largest:,.10g}, as under a limit. The fitted tail "
        "takes them to have been cut off there, and goes on beyond. If that limit still applies, "
        "give it as 'claim_limit'.",
        blocks_green=False,
    )


def allowed_dispersion(index: float) -> Caveat:
    return Caveat(
        "overdispersed",
        f"The counts by period are overdispersed, with {index:.1f} times the variance of a Poisson "
        "count. The estimate with a fitted tail allows for that as chance.",
        blocks_green=False,
    )

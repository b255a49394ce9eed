"""What is added to a premium after its resamples: the error of fitted trends, and large claims."""

import math
from dataclasses import replace

import numpy as np

from riskval.base.arguments import Floats
from riskval.premium import accuracy
from riskval.premium.accuracy import Compound
from riskval.premium.experience import Experience
from riskval.premium.result import Premium


def with_trend_errors(draws: Floats, data: Experience, rng: np.random.Generator) -> Floats:
    """Each draw, times what the fitted trends may be off by.

    The premium is taken to follow the volume, and the prices as far as its claims lie below any
    limit. The pooling of risks makes it follow a little less, and the interval a little too wide.
    """
    if data.history is None:
        return draws
    totals = data.sizes * data.times
    below_limit = float(totals[data.sizes < data.limit].sum() / totals.sum())
    return draws * data.history.trend_errors(draws.size, rng, below_limit)


def with_large_claims(premium: Premium, total: Compound, data: Experience) -> Premium:
    """The premium of the distribution `total` and of the stated large claims, which are Poisson.

    The interval moves by as much as the estimate. In truth a higher draw would gain less, and a
    lower one more, so both of its ends are on the safe side.
    """
    if data.large is None or premium.total == math.inf:
        return premium
    rate, amount = data.large[0], min(data.large[1], premium.claim_limit or math.inf)
    both = _with_events(total, rate, amount)
    if premium.method == "normal":
        value = both.mean + premium.measure.standard_normal() * both.deviation
    else:
        value = accuracy.solve_or_coarser(both, premium.measure, premium.tolerance).value
    added = max(value - premium.total, 0)
    moved = ("total", "low", "high", "bias_corrected", "asymptotic_low", "asymptotic_high")
    figures = {name: getattr(premium, name) for name in moved}
    figures = {name: figure + added for name, figure in figures.items() if figure is not None}
    return replace(
        premium,
        **figures,
        per_policy=figures["total"] / premium.n_policies if premium.n_policies else None,
        expected_claims=premium.expected_claims + rate * amount,
        risk_loading=premium.risk_loading + added - rate * amount,
        standard_deviation=math.hypot(premium.standard_deviation, math.sqrt(rate) * amount),
        replicates=premium.replicates + added,
        law=None,
        large_claims_loading=added,
    )


def added_by(data: Experience, premium: Premium, rate: float, amount: float) -> float:
    """Roughly what further claims of one `amount` add to the premium of the claims observed."""
    before, after = (
        accuracy.solve_or_coarser(total, premium.measure, 0.01).value
        for total in (data.total, _with_events(data.total, rate, amount))
    )
    return max(after - before, 0)


def _with_events(total: Compound, rate: float, amount: float) -> Compound:
    """One count for both, whose contagion keeps their variance. A binomial becomes Poisson."""
    sizes = total.sizes + total.shift / total.rates.sum()
    mean = float(total.rates @ sizes)
    contagion = max(total.contagion, 0) * (mean / (mean + rate * amount)) ** 2
    at = int(sizes.searchsorted(amount))
    return Compound(np.insert(sizes, at, amount), np.insert(total.rates, at, rate), contagion)

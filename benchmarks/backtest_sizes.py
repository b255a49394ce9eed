"""How often each backtest rejects a sound model at 5%: `python -m benchmarks.backtest_sizes`."""

import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import optimize, stats

from riskval import RiskvalWarning, backtest

TRIALS = 4000
CASES = [(10, 0.995, False), (250, 0.99, False), (1000, 0.975, True)]


def sound_histories(n: int, level: float, garch: bool, trials: int) -> Iterator[tuple]:
    """Losses with their true VaR, ES and PIT: normal, or GARCH(1,1) with t(5) innovations."""
    law = stats.t(5) if garch else stats.norm()
    shocks, scale = law.rvs((trials, n), np.random.default_rng(7)), np.ones((trials, n))
    for t in range(1, n if garch else 0):
        scale[:, t] = np.sqrt(0.02 + (0.88 + 0.06 * shocks[:, t - 1] ** 2) * scale[:, t - 1] ** 2)
    var = law.ppf(level)
    es = law.expect(lb=var, conditional=True)
    return zip(scale * shocks, scale * var, scale * es, law.cdf(shocks), strict=True)


def p_values(losses, var, es, pit, level: float, **options) -> dict[str, tuple]:
    """Each test's p-value and its large-sample one."""
    tests = backtest.backtest_var(losses, var, level=level, **options).tests
    tests |= backtest.backtest_es(losses, var, es, level=level, **options).tests
    tests |= backtest.backtest_pit(pit, level=level, **options).tests
    tests["spectral, ES"] = backtest.backtest_spectral(pit, f"es({level})")
    tests["spectral, β = 20"] = backtest.backtest_spectral(pit, "exponential(20)")
    return {name: (test.p_value, test.p_asymptotic) for name, test in tests.items()}


def main() -> None:
    warnings.simplefilter("ignore", RiskvalWarning)
    cells = defaultdict(list)
    for n, level, garch in CASES:
        found = [p_values(*one, level) for one in sound_histories(n, level, garch, TRIALS)]
        rejected = np.array([list(one.values()) for one in found], dtype=float) <= 0.05
        shares = [*rejected.mean(axis=0), rejected.any(axis=1).mean(axis=0)]
        for name, (own, large) in zip([*found[0], "any of them"], shares, strict=True):
            cells[name].append(f"{100 * own:.1f} ({100 * large:.1f})")
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row)} |")

    rng = np.random.default_rng(7)
    pits = [
        backtest.rolling_forecasts(x, level=0.975, rng=rng).pit for x in rng.random((TRIALS, 500))
    ]
    share = np.mean([backtest.backtest_spectral(u, "es(0.975)").p_value <= 0.05 for u in pits])
    print(f"Spectral test, 250 periods from a rolling window of 250: {share:.1%}")

    # Two constant forecasts, on either side of the true VaR at 99%, with the same mean score.
    def mean_score(var: float) -> float:
        return stats.norm.pdf(var) - var * stats.norm.sf(var) + 0.01 * var

    pair = 2.1, optimize.brentq(lambda var: mean_score(var) - mean_score(2.1), 2.33, 9)
    for n in (250, 1000, 2500):
        scores = (
            [backtest.quantile_loss(x, v, level=0.99) for v in pair]
            for x in rng.normal(size=(TRIALS, n))
        )
        share = np.mean([backtest.compare_scores(*s).test.status == "rejected" for s in scores])
        print(f"Diebold–Mariano, {n:,} periods at 99%: {share:.1%}")


if __name__ == "__main__":
    main()

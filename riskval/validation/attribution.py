"""Do the modelled risks explain last year's result, and did each fall within its forecast?"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import as_alpha, as_choice, as_number
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.multiple_testing import holm
from riskval.base.result import Rated, Result
from riskval.base.status import Status, gravest
from riskval.bootstrap.sample import Sample, design
from riskval.errors import ArgumentError, did_you_mean
from riskval.validation.shared import Chance, OnScenarios, as_columns, refuse_lopsided

# The points of each forecast that are kept to draw it, as percentiles of the loss.
RANGE = (0.005, 0.05, 0.5, 0.95, 0.995)


@dataclass(frozen=True)
class Outcome(Result):
    """An `actual` result in its forecast: of a category, of a subtotal, or of all modelled risks.

    `percentile` is that of the loss, with ties counted half. `forecast` has the points 0.5%, 5%,
    50%, 95% and 99.5% of the loss. `p_worse` and `p_better` are the adjusted p-values for a result
    so bad, and so good.
    """

    name: str
    kind: Literal["category", "subtotal", "total"]
    actual: float
    percentile: float
    standard_error: float
    forecast: tuple[float, ...]
    p_worse: float
    p_better: float
    status: Status = "not_evaluated"


@dataclass(frozen=True)
class PnlAttribution(Rated, OnScenarios):
    """The outcome of `pnl_attribution`. Amounts have the sign of the categories, as `values` says.

    Attributes
    ----------
    percentiles
        Each category's percentile of the loss, as a fraction.
    modelled, unmodelled, unexplained
        The sum of the categories' results; the results of risks that are not modelled; and what
        all named parts leave of the `total`.
    explained
        The results that are no risk, such as tax. They count toward the total alone.
    unexplained_share, unmodelled_share
        Without signs, over the sum of all parts but the `explained` ones without theirs.
    """

    percentiles: dict[str, float]
    outcomes: tuple[Outcome, ...]
    modelled: float
    unmodelled: dict[str, float]
    total: float | None
    unexplained: float | None
    unexplained_share: float | None
    unmodelled_share: float
    status: Status
    values: Literal["loss", "pnl"]
    tolerance: float | None
    alpha: float | None
    warnings: tuple[Caveat, ...]
    explained: dict[str, float] = field(default_factory=dict)


def pnl_attribution(
    categories: Mapping[str, ArrayLike],
    actual: Mapping[str, float],
    *,
    total: float | None = None,
    values: Literal["loss", "pnl"] = "loss",
    subtotals: Mapping[str, Sequence[str]] | None = None,
    tolerance: float | None = None,
    alpha: float | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    explained: Collection[str] = (),
) -> PnlAttribution:
    """Place each of last year's results in the forecast made for it, and see what is left over.

    Parameters
    ----------
    categories
        The scenarios that were simulated for that year, by category.
    actual
        The result of each category. Further names are risks that the model lacks.
    total
        The firm's whole result, without capital raised or paid out.
    values
        Whether all of these are "loss" or "pnl".
    subtotals
        The categories of each business unit or risk, whose sums are placed too.
    tolerance
        The largest unexplained share accepted.
    alpha
        The accepted probability of any wrong red among the percentiles, by Holm's adjustment; 5% if
        only `tolerance` is given. With neither, there is no status.
    weights, groups
        As in `estimate`.
    explained
        Those of the further names that are no risk, such as tax and the unwind of discounting.

    Returns
    -------
    PnlAttribution
        The `percentiles`, what is `unexplained`, and the `status`. That is red for too much
        unexplained or a loss too large for its forecast. It is amber for such a gain, or if the
        unmodelled and unexplained parts together exceed the tolerance.

    Raises
    ------
    ArgumentError
        If a category has no result, a subtotal names none, or `tolerance` has no `total`.

    Examples
    --------
    >>> equity, credit = np.random.default_rng(1).normal(0, 100, (2, 20_000))
    >>> forecast, actual = {"equity": equity, "credit": credit}, {"equity": 128, "credit": -20}
    >>> found = pnl_attribution(forecast, actual, total=110, tolerance=0.1)
    >>> round(found.percentiles["equity"], 1), found.unexplained, found.status
    (0.9, 2.0, 'green')
    """
    columns = as_columns(categories)
    sign = 1 if as_choice(values, "values", ("loss", "pnl")) == "loss" else -1
    amounts = {
        name: as_number(value, f"The result of '{name}'") for name, value in dict(actual).items()
    }
    if not columns:
        raise ArgumentError("An attribution needs at least one category.")
    check_names(columns, amounts, subtotals or {}, explained)
    if tolerance is not None and total is None:
        raise ArgumentError("A tolerance for the unexplained share needs the total result.")
    tolerance = None if tolerance is None else as_number(tolerance, "tolerance", above=0)
    alpha = as_alpha(alpha) if alpha is not None else 0.05 if tolerance else None
    sample = refuse_lopsided(Sample.of(next(iter(columns.values())), weights, groups))

    # A sum of the same categories is tested once.
    sums: dict[frozenset[str], tuple[str, Literal["category", "subtotal", "total"]]]
    sums = {frozenset([name]): (name, "category") for name in columns}
    for name, parts in (subtotals or {}).items():
        if 0 < len(set(parts)) < len(columns):
            sums.setdefault(frozenset(parts), (name, "subtotal"))
    sums.setdefault(frozenset(columns), ("All modelled risks", "total"))
    outcomes, least = [], 0.0
    for members, (name, kind) in sums.items():
        chosen = [one for one in columns if one in members]
        losses = sample.with_losses(
            sign * sum((columns[one] for one in chosen[1:]), columns[chosen[0]])
        )
        result = sum(amounts[one] for one in chosen)
        worse, better = (
            Chance.of(losses, side(losses.losses, sign * result), heavy=False)
            for side in (np.greater_equal, np.less_equal)
        )
        # The result counts as one more scenario, so that no p-value is zero.
        p_worse, p_better = ((chance.hits + 1) / (chance.trials + 1) for chance in (worse, better))
        points = np.quantile(losses.losses, RANGE, weights=losses.weights, method="inverted_cdf")
        percentile, least = (better.value + 1 - worse.value) / 2, max(least, 1 / (worse.trials + 1))
        figures = result, percentile, worse.error, tuple((sign * points).tolist())
        outcomes.append(Outcome(name, kind, *figures, p_worse, p_better))

    adjusted = zip(
        *(holm([getattr(one, p) for one in outcomes]) for p in ("p_worse", "p_better")), strict=True
    )
    outcomes = [_judged(one, p[0], p[1], alpha) for one, p in zip(outcomes, adjusted, strict=True)]
    statuses, caveats = [one.status for one in outcomes], []
    if alpha and least * len(outcomes) > alpha:
        too_few = (
            "The scenarios are too few to show any result to be beyond its forecast. Supply more."
        )
        caveats.append(Caveat("few_scenarios", too_few))
    no_risk = {name: amount for name, amount in amounts.items() if name in explained}
    risks = {name: amount for name, amount in amounts.items() if name not in no_risk}
    unmodelled = {name: amount for name, amount in risks.items() if name not in columns}
    unexplained = None if total is None else as_number(total, "total") - sum(amounts.values())
    # A large tax charge must not make what is unexplained look small.
    gross = sum(map(abs, [unexplained or 0, *risks.values()])) or 1
    share = None if unexplained is None else abs(unexplained) / gross
    outside = sum(map(abs, unmodelled.values())) / gross
    if tolerance and share is not None and share + outside > tolerance:
        statuses.append("red" if share > tolerance else "amber")
    return PnlAttribution(
        percentiles={one.name: one.percentile for one in outcomes if one.kind == "category"},
        outcomes=tuple(outcomes),
        modelled=sum(amounts[name] for name in columns),
        unmodelled=unmodelled,
        total=total,
        unexplained=unexplained,
        unexplained_share=share,
        unmodelled_share=outside,
        status=gravest(statuses),
        values=values,
        tolerance=tolerance,
        alpha=alpha,
        warnings=raise_caveats(caveats),
        explained=no_risk,
        **design([sample]),
    )


def check_names(
    categories: Collection[str],
    actual: Collection[str],
    subtotals: Mapping[str, Sequence[str]],
    explained: Collection[str],
) -> None:
    for name in explained:
        if name in categories:
            raise ArgumentError(f"'{name}' is a category of the model, so it is a risk.")
        if name not in actual:
            raise ArgumentError(f"There is no result for '{name}'.{did_you_mean(name, actual)}")
    for name in (name for name in categories if name not in actual):
        raise ArgumentError(f"There is no actual result for '{name}'.{did_you_mean(name, actual)}")
    for name in (name for parts in subtotals.values() for name in parts if name not in categories):
        raise ArgumentError(f"No category is called '{name}'.{did_you_mean(name, categories)}")


def _judged(one: Outcome, worse: float, better: float, alpha: float | None) -> Outcome:
    one = replace(one, p_worse=worse, p_better=better)
    if alpha is None:
        return one
    return replace(one, status="red" if worse <= alpha else "amber" if better <= alpha else "green")

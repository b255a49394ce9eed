"""The measure of a total beside that of the same risks made independent, and fully dependent.

The root of the sum of squares is no benchmark for independence, as skewed risks can fall below it.
So the columns are shuffled.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.result import Result
from riskval.bootstrap.influence import unit_errors
from riskval.bootstrap.sample import Sample
from riskval.measures import Measure


@dataclass(frozen=True)
class Diversification(Result):
    """The measure of the categories' sum as `modelled`, if `independent`, and fully `dependent`.

    The last is the sum of the `standalone` figures. `benefit` is the share of it that the model
    saves, and None if it is not above zero. `errors` has the standard errors, under the same names.
    """

    modelled: float
    independent: float
    dependent: float
    benefit: float | None
    standalone: dict[str, float]
    errors: dict[str, float]


def diversification(
    sample: Sample, columns: dict[str, Floats], measure: Measure, rng: np.random.Generator
) -> Diversification:
    """For `columns` with the weights and groups of `sample`."""
    n, standalone = sample.size, {}
    total, shuffled, apart = np.zeros(n), np.zeros(n), np.zeros(sample.n_units)
    order = rng.permutation(n) if sample.weights is None else rng.choice(n, n, p=sample.weights)
    for number, (name, values) in enumerate(columns.items()):
        own = sample.with_losses(values)
        standalone[name] = own.value(measure)
        apart += unit_errors(own, measure)
        total += values
        # One random order, from another start for each column, parts them all.
        shuffled += np.roll(values[order], number * max(n // len(columns), 1))
    whole, independent = sample.with_losses(total), Sample(shuffled)
    value, together = whole.value(measure), unit_errors(whole, measure)
    dependent = sum(standalone.values())
    terms = {
        "modelled": together,
        "independent": unit_errors(independent, measure),
        "dependent": apart,
    }
    if dependent > 0:
        terms["benefit"] = (together - value / dependent * apart) / dependent
    return Diversification(
        modelled=value,
        independent=independent.value(measure),
        dependent=dependent,
        benefit=1 - value / dependent if dependent > 0 else None,
        standalone=standalone,
        errors={name: float(np.linalg.norm(each)) for name, each in terms.items()},
    )

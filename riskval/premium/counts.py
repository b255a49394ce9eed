"""Distributions of the number of claims: Panjer's class, by mean and contagion."""

from __future__ import annotations

from dataclasses import dataclass

from riskval.base.arguments import as_count, as_number
from riskval.base.result import Result
from riskval.errors import ArgumentError

MAX_COUNT = 10**12
DISPERSION_LEVEL = 0.05


@dataclass(frozen=True)
class CountLaw(Result):
    """The distribution of the number of claims N in one period; make one with a class method.

    Every distribution here has the generating function E zᴺ = (1 − cμ(z − 1))^(−1/c) and the
    variance μ + cμ², where μ is the mean and c the contagion: 0 for the Poisson distribution,
    positive for the negative binomial, and −1/n for n trials. Distributions are given by their
    moments, since books and programs disagree on what the p of a negative binomial distribution is.

    Examples
    --------
    >>> CountLaw.geometric(4).variance
    20.0
    """

    name: str
    mean: float
    contagion: float

    @classmethod
    def poisson(cls, mean: float) -> CountLaw:
        """Claims that arrive independently.

        Parameters
        ----------
        mean
            The expected number of claims.

        Returns
        -------
        CountLaw
            With the contagion 0.

        Raises
        ------
        ArgumentError
            Unless `mean` lies between 1e-12 and 1e12.

        Examples
        --------
        >>> CountLaw.poisson(197).variance
        197.0
        """
        return cls("Poisson", _as_mean(mean), 0.0)

    @classmethod
    def fixed(cls, n: int) -> CountLaw:
        """A number of claims that is certain.

        Parameters
        ----------
        n
            That number.

        Returns
        -------
        CountLaw
            With the contagion −1/n.

        Raises
        ------
        ArgumentError
            Unless `n` is a whole number from 1 to 1e12.

        Examples
        --------
        >>> CountLaw.fixed(4).variance
        0.0
        """
        n = as_count(n, "The number of claims", at_least=1, at_most=MAX_COUNT)
        return cls("fixed", float(n), -1 / n)

    @classmethod
    def binomial(cls, n: int, probability: float) -> CountLaw:
        """Independent risks, each of which has one claim or none.

        Parameters
        ----------
        n, probability
            The number of risks, and each one's chance of a claim.

        Returns
        -------
        CountLaw
            With the contagion −1/n.

        Raises
        ------
        ArgumentError
            Unless `n` is a whole number from 1 to 1e12, and 0 < `probability` ≤ 1.

        Examples
        --------
        >>> CountLaw.binomial(100, 0.25).variance
        18.75
        """
        n = as_count(n, "The number of risks", at_least=1, at_most=MAX_COUNT)
        share = as_number(probability, "The probability of a claim", above=0, at_most=1)
        return cls("binomial", _as_mean(n * share), -1 / n)

    @classmethod
    def geometric(cls, mean: float) -> CountLaw:
        """P(N = k) = p(1 − p)ᵏ for k = 0, 1, 2, …, with p = 1/(1 + mean).

        Parameters
        ----------
        mean
            The expected number of claims.

        Returns
        -------
        CountLaw
            With the contagion 1.

        Raises
        ------
        ArgumentError
            Unless `mean` lies between 1e-12 and 1e12.

        Examples
        --------
        >>> CountLaw.geometric(9).variance
        90.0
        """
        return cls("geometric", _as_mean(mean), 1.0)

    @classmethod
    def negative_binomial(cls, mean: float, variance: float) -> CountLaw:
        """A Poisson count with a gamma-distributed rate, so that the variance exceeds the mean.

        Parameters
        ----------
        mean, variance
            Of the number of claims.

        Returns
        -------
        CountLaw
            With a positive contagion.

        Raises
        ------
        ArgumentError
            Unless `mean` lies between 1e-12 and 1e12, and `variance` above it.

        Examples
        --------
        >>> CountLaw.negative_binomial(10, 30).contagion
        0.2
        """
        mean, variance = _as_mean(mean), as_number(variance, "The count's variance", below=1e30)
        if variance <= mean:
            raise ArgumentError(
                f"A negative binomial count has a variance above its mean, but {variance:g} is "
                f"not above {mean:g}. Use a Poisson or a binomial count."
            )
        return cls("negative binomial", mean, (variance - mean) / mean**2)

    @property
    def variance(self) -> float:
        """The variance of the number of claims."""
        return max(self.mean * (1 + self.contagion * self.mean), 0.0)

    @property
    def most(self) -> int | None:
        """The greatest possible number of claims, if there is one."""
        return round(-1 / self.contagion) if self.contagion < 0 else None

    def over(self, periods: float) -> CountLaw:
        """The distribution of the count over several independent periods.

        Parameters
        ----------
        periods
            Their number, which need not be whole.

        Returns
        -------
        CountLaw
            With `periods` times the mean and the variance.

        Raises
        ------
        ArgumentError
            If `periods` is not above zero, or leaves a fixed or binomial count no whole number of
            risks.

        Examples
        --------
        >>> CountLaw.poisson(10).over(2.5).mean
        25.0
        """
        periods = as_number(periods, "periods", above=0)
        if periods == 1:
            return self
        if self.most is None:
            name = "negative binomial" if self.contagion else self.name
            return CountLaw(name, _as_mean(self.mean * periods), self.contagion / periods)
        trials = self.most * periods
        if abs(trials - round(trials)) > 1e-9 * trials:
            raise ArgumentError(
                f"A {self.name} count of {self.most:,} in a period makes {trials:,.6g} in "
                f"{periods:g} periods, which is no whole number. State the distribution for the "
                "whole horizon, and a horizon of 1."
            )
        mean = _as_mean(self.mean / self.most * round(trials))
        return CountLaw(self.name, mean, -1 / round(trials))


def overdispersed(count: CountLaw, p_value: float | None) -> bool:
    """Whether the counts by period have more variance than a Poisson count allows."""
    return p_value is not None and p_value < DISPERSION_LEVEL and count.contagion <= 0


def as_count_law(count: object) -> CountLaw:
    if not isinstance(count, CountLaw):
        raise ArgumentError(
            f"count must be a distribution such as CountLaw.poisson(197), not {count!r}."
        )
    return count


def _as_mean(mean: float) -> float:
    return as_number(mean, "The expected number of claims", at_least=1e-12, at_most=MAX_COUNT)

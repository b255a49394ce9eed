"""Estimates of a risk measure from a sample, empirical or smoothed, with confidence intervals."""

from riskval.estimators.estimation import Estimate, estimate

__all__ = ["Estimate", "estimate"]

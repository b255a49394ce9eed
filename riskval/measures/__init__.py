"""Risk measures of a loss, on samples, weighted samples and discrete distributions."""

from riskval.measures.base import DistortionMeasure, Measure
from riskval.measures.custom import Distortion
from riskval.measures.moments import Expectile, OneSidedMoment, StandardDeviationPrinciple
from riskval.measures.quantiles import ExpectedShortfall, RangeVaR, VaR
from riskval.measures.spectral import (
    ExponentialSpectrum,
    GaussianDistortion,
    Mean,
    ProportionalHazards,
    ProportionalOdds,
)
from riskval.measures.spelling import parse_measure

__all__ = [
    "Distortion",
    "DistortionMeasure",
    "ExpectedShortfall",
    "Expectile",
    "ExponentialSpectrum",
    "GaussianDistortion",
    "Mean",
    "Measure",
    "OneSidedMoment",
    "ProportionalHazards",
    "ProportionalOdds",
    "RangeVaR",
    "StandardDeviationPrinciple",
    "VaR",
    "parse_measure",
]

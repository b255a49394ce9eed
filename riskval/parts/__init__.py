"""Tests of what feeds a capital model: proxies, reserves, valuation scenarios and calibrations."""

from riskval.parts.calibration import Calibration, calibration_test
from riskval.parts.contracts import Contract
from riskval.parts.mack import ChainLadder, chain_ladder
from riskval.parts.martingale import Martingale, martingale_test
from riskval.parts.projection import Projection, project_lines
from riskval.parts.proxy import Proxy, proxy_test
from riskval.parts.reinsurance import Reinsurance, reinsurance_test
from riskval.parts.reserves import Reserves, reserves_test

__all__ = [
    "Calibration",
    "ChainLadder",
    "Contract",
    "Martingale",
    "Projection",
    "Proxy",
    "Reinsurance",
    "Reserves",
    "calibration_test",
    "chain_ladder",
    "martingale_test",
    "project_lines",
    "proxy_test",
    "reinsurance_test",
    "reserves_test",
]

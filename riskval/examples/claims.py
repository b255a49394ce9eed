"""Synthetic claims, in whole units of a currency: a row per claim, and a row per policy."""

from typing import Any

import numpy as np


def property_claims(seed: int = 2026) -> dict[str, Any]:
    """Ten years of a commercial property book, at 120 lognormal claims a year."""
    rng = np.random.default_rng(seed)
    first, end = np.datetime64("2016-01-01"), np.datetime64("2026-01-01")
    n = rng.poisson(1200)
    days = first + np.sort(rng.integers(0, (end - first).astype(int), n))
    amounts = np.ceil(rng.lognormal(9.5, 0.8, n)).astype(np.int64)
    return {"claim": np.arange(1, n + 1), "date": days, "amount": amounts}


def motor_policies(seed: int = 2026) -> dict[str, Any]:
    """One year of 12,000 motor policies, of which about 7% have claims."""
    rng = np.random.default_rng(seed)
    n = 12_000
    policy = np.repeat(np.arange(n), rng.poisson(0.07, n))
    totals = np.bincount(policy, np.ceil(rng.lognormal(7.6, 0.9, policy.size)), n)
    return {"policy": np.arange(1, n + 1), "claims": totals.astype(np.int64)}


TABLES = {"property": property_claims, "motor": motor_policies}

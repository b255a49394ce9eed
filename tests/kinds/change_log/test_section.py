"""The words of a log of changes."""

import datetime
from types import SimpleNamespace

import numpy as np

from riskval.change import (
    change_log_test,
)
from riskval.kinds.change_log.section import LogSection

LOSSES = 100 * np.random.default_rng(1).normal(size=4000)


def test_qualitative_grounds_make_a_log_red_whatever_its_tests():
    log = change_log_test([LOSSES, LOSSES + 1], threshold=0.05, rng=1)
    entry = {
        "date": datetime.date(2026, 1, 1),
        "description": "d",
        "owner": None,
        "approved": False,
    }
    entries = [SimpleNamespace(**entry, major=grounds) for grounds in (None, "New copula.")]
    found = LogSection(log, entries, "EUR").finding()
    assert (log.verdict, found.status, found.verdict) == ("immaterial", "red", "Major")
    assert "Change 1 is major on qualitative grounds" in found.conclusion

"""The status and the words of a drift."""

import pytest

from riskval.change import (
    model_drift,
)
from riskval.kinds.model_drift import section as drift_section


@pytest.mark.parametrize(
    ("scr", "threshold", "status"),
    [
        ([100, 105, 110], 0.1, "green"),
        ([100, 80, 100], 0.1, "amber"),
        ([100, 100, 89], 0.1, "red"),
        ([100, 100, 50], None, "not_evaluated"),
    ],
)
def test_drift_status(scr, threshold, status):
    drift = model_drift(scr, {"premiums": [200, 200, 200]}, threshold=threshold)
    assert drift_section.finding(drift, ["2024", "2025", "2026"], "EUR").status == status

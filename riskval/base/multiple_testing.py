"""Allowing for the number of tests."""

from collections.abc import Sequence

import numpy as np


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjusted p-values, which hold under any dependence."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(order.size)
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(order.size, 0, -1))
    return np.minimum(adjusted, 1).tolist()

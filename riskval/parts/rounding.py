"""How far the figures of a file may be from those that the model calculated."""

import numpy as np

from riskval.base.arguments import Floats

_SAMPLE = 5000
# A file with significant digits has at least six, as C and R write them.
_FEWEST_DIGITS, _MOST_DIGITS = 6, 12
_SINGLE_PRECISION = 2.0**-23


def rounding_errors(values: Floats, scale: float = 1.0) -> tuple[float, float]:
    """The most that each value is off: by an amount, or by a share of its size.

    The first follows from the decimal places that the values have, and the second from their
    significant digits. The file's own figures are the `values` over the `scale`.
    """
    sample = np.abs(values[:: max(values.size // _SAMPLE, 1)])
    if np.count_nonzero(sample) < 100:
        sample = np.abs(values)
    sample = sample[sample > 0] / scale
    if not sample.size:
        return 0.0, 0.0
    places = next((n for n in range(10) if _are_whole(sample * 10.0**n)), None)
    mantissas = sample / 10.0 ** np.floor(np.log10(sample) + 1e-12)
    tried = range(_FEWEST_DIGITS, _MOST_DIGITS + 1)
    digits = next((n for n in tried if _are_whole(mantissas * 10.0 ** (n - 1))), _MOST_DIGITS)
    amount = 0.0 if places is None else scale * 10.0**-places / 2
    return amount, max(10.0 ** (1 - digits) / 2, 2 * _SINGLE_PRECISION)


def _are_whole(values: Floats) -> bool:
    return bool(np.all(np.abs(values - np.rint(values)) <= 1e-14 * values + 1e-9))

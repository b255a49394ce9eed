"""A line's past loss ratios, as the file has them or as its claims over its premiums."""

from pathlib import Path

import numpy as np

from riskval.base.caveats import raise_caveats
from riskval.base.words import figure, quote
from riskval.errors import InputError
from riskval.inputs import Run
from riskval.inputs.doubts import histories
from riskval.inputs.series import Series, SeriesSource, gaps, read_in_order
from riskval.inputs.sources import as_names
from riskval.inputs.tables.reader import Request

# No line's usual loss ratio lies outside this range.
_USUAL = 0.02, 5


def read_loss_ratios(source: SeriesSource, premiums: str | None, base: Path) -> Series:
    if source.position or source.log_returns:
        raise InputError("'position' and 'log_returns' need 'values: price'.")
    found = read_in_order(source, base, Request([source.column, *as_names(premiums)]))
    ratios = found.table.numbers[source.column]
    if premiums:
        amounts = found.table.numbers[premiums]
        if amounts.min() <= 0:
            raise InputError(
                f"{found.table.place(int(amounts.argmin()))}: column {quote(premiums)} is "
                f"{amounts.min():g}, but a loss ratio needs a premium above zero."
            )
        ratios = ratios / amounts
    ratios = ratios[found.order]
    reading = found.record("a year", f"mean loss ratio {ratios.mean():.1%}")
    subject = f"The loss ratios of {reading.name}"
    raise_caveats(
        gaps(found.times, reading.name), histories.level_jump(subject, ratios, found.times)
    )
    return Series(ratios, found.times, {}, False, reading, row_times=found.row_times)


def refuse_other_units(history: Series, run: Run) -> None:
    """A ratio of 70 would be far beyond any model, and so pass for a red."""
    for ratios, file, key in (
        (history.losses, history.reading.name, "premiums"),
        (run.losses, run.reading.name, "planned_premium"),
    ):
        usual = float(np.mean(ratios))
        if not _USUAL[0] < usual < _USUAL[1]:
            raise InputError(
                f"In {file}, the mean loss ratio would be {figure(100 * usual)}%. For percentages "
                f"without their sign, give the file 'scale: 0.01'. For claims, give '{key}'."
            )

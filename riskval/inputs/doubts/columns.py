"""Signs, in the columns that go unused, that a row is not what the spec takes it to be."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import quote, quotes
from riskval.change.pairing import rank_correlation
from riskval.inputs.doubts import words
from riskval.inputs.tables.body import TOTAL_LABEL
from riskval.inputs.tables.subtotals import subtotals
from riskval.inputs.tables.unused import Spare, Unused

_FEWEST = 20


def _opening(unused: Unused, column: Spare) -> str:
    return f"In {unused.file}, the unused column {quote(column.name)}"


def weights(unused: Unused, losses: Floats, years: int | None = None) -> Iterator[Caveat]:
    """A column of unequal weights, probabilities or rates. `years` marks a year loss table."""
    for column in unused.columns:
        values = column.numbers
        if values is None or not np.isfinite(values).all() or values.min() < 0:
            continue
        if np.ptp(values) > 1e-6 * values.max() and (
            column.name in words.WEIGHT or _are_weights(values, losses[unused.at], unused, years)
        ):
            yield Caveat(
                "weights",
                f"{_opening(unused, column)} looks like weights or rates, but every scenario was "
                "taken to be equally likely. If they are weights, name the column under 'weight'. "
                "Events with annual rates must first be simulated into years.",
            )


def _are_weights(values: Floats, losses: Floats, unused: Unused, years: int | None) -> bool:
    if values.size < _FEWEST:
        return False
    mean, error = values.mean(), values.std() / np.sqrt(values.size)
    if years:
        return bool(mean * years < 3 and years >= 1000)
    sampled = 4 * error * (values.size < unused.rows)
    if abs(mean * unused.rows - 1) < 0.01 + sampled * unused.rows:
        return True
    # Scaled to a mean of 1, or to 100%, more closely than chance would.
    if min(abs(mean - 1), abs(mean - 100 / unused.rows)) < 0.002 * error:
        return True
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98])
    # The rate of an event does not rise with its loss, as the chance of a default does.
    if 0 < 30 * low < high < 0.2 and middle < 1e-3:
        return (rank_correlation(values, losses) or 0) < 3 / np.sqrt(values.size)
    # Importance sampling gives the worst scenarios the least weight.
    levels = np.unique(values)
    strata = levels.size <= 12 and 0 < 3 * levels[0] < levels[-1] and np.diff(levels).max() != 1
    ratios = 0.6 < mean < 1.6 and 0 < 15 * low < high
    return bool(strata or ratios) and (rank_correlation(values, losses) or 0) < -0.5


def years(unused: Unused, key: str | None, *, capital: bool) -> Iterator[Caveat]:
    """A column that numbers years or events, whose repeats were taken for separate scenarios.

    Calendar years are natural in a history, so they count beside events, or in a `capital` model.
    """
    ids = [column for column in unused.columns if not column.fractional]
    numbered = (key is not None and key in words.SCENARIO) or any(
        column.name in words.SCENARIO and not _repeats(column) for column in ids
    )
    events = any(_is_named(column, words.EVENT) for column in ids)
    for column in ids:
        if not _repeats(column) or (column.calendar_years and not (capital or events)):
            continue
        named = column.name in words.SCENARIO and column.labels.n_unique() >= _FEWEST
        if named or (not numbered and column.name not in words.EVENT and _is_an_id(column, 60)):
            yield Caveat(
                "year",
                f"{_opening(unused, column)} {_example(column)}, but each row was taken to be a "
                "scenario of its own. If the rows are the events of a year, name the column under "
                "'key' and give 'scenarios'. If they are scenarios that depend on each other, "
                "name it under 'group'.",
            )
            return
    for column in ids:
        if not numbered and _repeats(column) and _is_named(column, words.EVENT, words.ID):
            yield Caveat(
                "repeated_id",
                f"{_opening(unused, column)} {_example(column)}, but each row was taken to be a "
                "scenario of its own. If the file holds several runs, choose one with 'filter'.",
            )


def claim_ids(unused: Unused, *, policies: bool) -> Iterator[Caveat]:
    """An id that repeats, where each row was taken to be a claim, or one of the `policies`."""
    own, what = (words.POLICY, "policy") if policies else (words.CLAIM, "claim")
    ids = [column for column in unused.columns if not column.fractional]
    named = [column for column in ids if column.name in own]
    times = [c.text for c in ids if policies and _tells_the_time(c)]
    holders = [c.text for c in ids if not policies and c.name in words.POLICY]
    for column in ids:
        # A policy has a row for each year in which it was observed.
        if not _repeats(column) or any(_unique_together(column.text, time) for time in times):
            continue
        # The payments of one claim fall under one policy.
        if column.name in own and any(_seldom_share(column.text, holder) for holder in holders):
            continue
        if _is_named(column, own, words.EVENT) or (
            not named and (_is_named(column, words.ID) or _is_an_id(column, 12))
        ):
            yield Caveat(
                "repeated_id",
                f"{_opening(unused, column)} {_example(column)}, but each row was taken to be a "
                f"{what} of its own. If such rows belong together, as payments do, name the column "
                "under 'id'; splitting them understates the risk.",
            )
            return


def _repeats(column: Spare) -> bool:
    return column.labels.n_unique() < len(column.labels)


def _tells_the_time(column: Spare) -> bool:
    named = column.name in words.TIME or column.name in words.CLAIM_TIME
    return named or column.calendar_years or column.days is not None


def _seldom_share(ids: pl.Series, other: pl.Series) -> bool:
    """Whether most rows with one id differ in the `other` column."""
    pairs = pl.DataFrame({"id": ids, "other": other}).drop_nulls()
    return 2 * (pairs.height - pairs.n_unique()) < pairs.height - pairs["id"].n_unique()


def _unique_together(first: pl.Series, second: pl.Series) -> bool:
    pairs = pl.DataFrame({"first": first, "second": second})
    return second.n_unique() <= 50 and pairs.is_unique().all()


def _is_named(column: Spare, *names: words.Words) -> bool:
    """Whether it is called an id. A count, an amount or a description may be called so too."""
    if not any(column.name in known for known in names):
        return False
    if column.labels.str.contains("[0-9]").sum() < 0.9 * len(column.labels):
        return False
    bare = " " not in words.spelt(column.name) and column.name.casefold() in ("claims", "loss")
    return not bare and 50 * column.labels.n_unique() >= len(column.labels) and not _counts(column)


def _counts(column: Spare) -> bool:
    """Whether it holds small numbers, or mostly such, as the number of claims does."""
    if column.numbers is None:
        return False
    middle, high, most = np.nanquantile(column.numbers, [0.5, 0.9, 1])
    return bool(most < min(_FEWEST, len(column.numbers) / 4) or middle < min(0.4 * high, 1000))


def _is_an_id(column: Spare, most_rows: int) -> bool:
    """Whether its contents alone show an id with a few rows each, up to `most_rows` on average."""
    labels, distinct = column.labels, column.labels.n_unique()
    if distinct < _FEWEST or not 1.2 * distinct <= len(labels) <= most_rows * distinct:
        return False
    if column.name in words.ATTRIBUTE or column.name in words.TIME or column.calendar_years:
        return False
    if not labels.str.contains("[0-9]").all() or (
        column.numbers is None and column.days is not None
    ):
        return False
    together = labels.rle_id()[-1] + 1 == distinct
    serials = labels.str.extract(r"^\D*([0-9]{1,15})$").cast(pl.Int64).drop_nulls().to_numpy()
    if serials.size < len(labels):
        return bool(together)
    # Ids fill their range evenly, as no measurement does, even one that the file is sorted by.
    low, lower, upper, high = np.quantile(serials, [0, 0.25, 0.75, 1])
    middle_half = (upper - lower) / (high - low)
    if together:
        return bool(column.numbers is None or middle_half > 0.35)
    return bool(column.first and 100 < high - low < 5 * distinct and 0.4 < middle_half < 0.6)


def _example(column: Spare) -> str:
    labels = column.labels
    value = labels.filter(labels.is_duplicated())[0]
    return f"repeats its values ({quote(value)} stands in {(labels == value).sum():,} rows)"


def versions(
    unused: Unused, amounts: Floats, keys: pl.Series | None, *, over_time: bool = False
) -> Iterator[Caveat]:
    """Rows that give one loss again under another label, such as gross and net.

    Rows with the same one of `keys` are summed; without them, each stands alone. Rows that were
    observed `over_time` may well resemble those of the year before.
    """
    for column in unused.columns:
        if over_time and _tells_the_time(column):
            continue
        if not column.fractional and _holds_versions(column, amounts, keys, unused):
            yield version_doubt(
                unused.file, column.name, column.text.drop_nulls().unique().to_list()
            )
            return
    events = [column.text for column in unused.columns if column.name in words.EVENT]
    if keys is not None and events:
        rows = pl.DataFrame(
            {"key": keys.gather(unused.at), "amount": amounts[unused.at]}
            | {str(i): column.text for i, column in enumerate(unused.columns)}
        )
        if rows.height >= _FEWEST and rows.n_unique() < 0.8 * rows.height:
            yield Caveat(
                "repeated_rows",
                f"In {unused.file}, many rows stand more than once, with the same event and "
                "amount, and each was counted. Remove the copies, if that is what they are.",
            )


def version_doubt(file: str, column: str, labels: list[str]) -> Caveat:
    return Caveat(
        "repeated_rows",
        f"In {file}, the same losses seem to stand under several labels of column {quote(column)} "
        f"({quotes(sorted(labels), most=4)}), and all were counted. If so, choose one with "
        "'filter'.",
    )


def _has_subtotal(rows: pl.DataFrame, labels: list[str]) -> bool:
    """Whether one label's amounts are the sums of others', key by key."""
    rows = rows.drop_nulls("label").with_columns(pl.col("key").rank("dense") - 1)
    rows = rows.filter(pl.col("key") < 2000)
    keys, amounts, size = rows["key"].to_numpy(), rows["amount"].to_numpy(), rows["key"].n_unique()
    own = rows["label"].to_numpy()
    by_label = {
        one: np.bincount(keys, amounts * (own == one), size).astype(float) for one in labels[:60]
    }
    most_rows = int(np.bincount(keys).max(initial=1))
    return any(len(one.parts) > 1 for one in subtotals(by_label, summed=most_rows))


def gross_and_net(labels: list[str]) -> bool:
    """Whether some of the labels say gross, and others net."""
    sides = {(label in words.GROSS, label in words.NET) for label in labels}
    return {(True, False), (False, True)} <= sides


def _holds_versions(column: Spare, amounts: Floats, keys: pl.Series | None, unused: Unused) -> bool:
    text = column.text.alias("label")
    if not 2 <= text.drop_nulls().n_unique() <= 200:
        return False
    tally = text.drop_nulls().value_counts().sort("count", "label", descending=True)
    labels = tally["label"].to_list()
    if len(labels) <= 12 and gross_and_net(labels):
        return True
    rows = pl.DataFrame([text, pl.Series("amount", amounts[unused.at])])
    if keys is None:
        # The nth row under one label then stands against the nth under another.
        rows = rows.with_columns(key=pl.int_range(pl.len()).over("label"))
    else:
        rows = rows.with_columns(key=keys.gather(unused.at))
    if len(labels) > 2 and _has_subtotal(rows, labels):
        return True
    totals = tally.filter(pl.col("label").str.contains(TOTAL_LABEL))["label"].to_list()
    first, second = (
        rows.filter(pl.col("label") == label).group_by("key").agg(pl.sum("amount"), pl.len())
        for label in list(dict.fromkeys([*totals, *labels]))[:2]
    )
    both = first.join(second, on="key").sort("key")
    if both.height < max(_FEWEST, 0.8 * min(first.height, second.height)):
        return False
    if (
        keys is not None
        and (column.name in words.VERSION or totals)
        and both.height > 0.8 * second.height
    ):
        return True
    if column.name in words.ATTRIBUTE or (both["len"] == both["len_right"]).mean() < 0.9:  # type: ignore[operator]
        return False
    a, b = both["amount"].to_numpy(), both["amount_right"].to_numpy()
    # Rows that are sorted by size would agree under any label.
    steps = np.diff(a)
    if keys is None and (
        first.height != second.height or min((steps > 0).mean(), (steps < 0).mean()) < 0.2
    ):
        return False
    alike, within = rank_correlation(a, b) or 0, max((a >= b).mean(), (a <= b).mean()) > 0.99
    return alike > (0.6 if within and keys is not None else 0.9)


def total(unused: Unused, summed: Floats) -> Iterator[Caveat]:
    """A column that looks like the total, where the categories were summed to another."""
    for column in unused.columns:
        if is_total(column, summed[unused.at]) and column.numbers is not None:
            gap = min(np.abs(column.numbers - sign * summed[unused.at]).mean() for sign in (1, -1))
            if gap > 0.01 * summed.std():
                yield Caveat(
                    "total",
                    f"{_opening(unused, column)} looks like the total, but differs from the sum "
                    "of the categories, which was used. If it is the total, name it under "
                    "'column'.",
                )


def is_total(column: Spare, summed: Floats) -> bool:
    """Whether the column is called a total, or moves with the sum of the categories."""
    values = column.numbers
    if values is None or not np.isfinite(values).all():
        return False
    if column.name in words.TOTAL or words.spelt(column.name) in ("loss", "pnl"):
        return True
    alike = abs(rank_correlation(values, summed) or 0) > 0.8 and values.size >= _FEWEST
    return bool(alike and summed.std() / 2 < values.std() < 2 * summed.std())


def dates_of(unused: Unused) -> list[tuple[Spare, NDArray[Any]]]:
    """The columns that tell the time, each with some of its values in the file's order."""
    found: list[tuple[Spare, NDArray[Any]]] = []
    for column in unused.columns:
        if column.numbers is None or column.name in words.TIME:
            times = column.numbers if column.days is None else column.days
            if times is not None and np.ptp(times[np.isfinite(times)]) > 0:
                found.append((column, times[np.isfinite(times)]))
    return found


def may_be_a_history(unused: Unused) -> bool:
    """Not if the rows are numbered as scenarios, or are a list of events at uneven times."""
    clocks = [column for column, _ in dates_of(unused)]
    dated = [column.times for column in clocks if column.numbers is None]
    if days := [times for times in dated if times is not None]:
        return any(map(_evenly_spaced, days))
    if clocks:
        times = pl.DataFrame({str(i): column.text for i, column in enumerate(clocks)})
        return times.n_unique() > 0.9 * times.height
    return not any(
        column.name in words.SCENARIO and not words.spelt(column.name).startswith("period")
        for column in unused.columns
    )


def _evenly_spaced(days: NDArray[np.datetime64]) -> bool:
    """Weekends and the lengths of months apart."""
    steps = np.diff(np.sort(days)).astype(np.int64)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.15 * usual) > 0.7)


def order(unused: Unused) -> Iterator[Caveat]:
    """Dates that do not ascend, where the rows were taken to be in order of time."""
    clocks = dates_of(unused)
    if any(_ascends(times) for _, times in clocks):
        return
    counters = [
        (c, c.numbers) for c in unused.columns if c.numbers is not None and not c.fractional
    ]
    for column, times in [*clocks, *counters]:
        dated = column.days is not None and column.numbers is None
        if times.size > 2 and _ascends(-times):
            how = "runs backwards"
        elif dated and 2 * np.unique(times).size > times.size:
            how = "is not in order"
        else:
            continue
        key = "date" if column.days is not None and not column.calendar_years else "period"
        yield Caveat(
            "order",
            f"{_opening(unused, column)} {how}, but the rows were taken to run from the oldest to "
            f"the latest. Name the column under '{key}' to put them in order.",
        )
        return


def _ascends(times: NDArray[Any]) -> bool:
    steps = np.diff(times)
    return bool((steps >= 0).all() and (steps > 0).sum() >= min(2, steps.size))

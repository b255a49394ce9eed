"""Totals and notes under a table, which must never become scenarios.

A label alone proves nothing: "Total" is also a kind of claim, and Max a claimant. A row is left out
if it also breaks the table's pattern, stands apart, or adds up; or if it has no proper label and
equals the sum or the mean of the rows above. One that only might be a total is refused or doubted,
since dropping the worst scenario would be as bad as adding one.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from riskval.base.caveats import Caveat
from riskval.base.words import quote
from riskval.change.pairing import rank_correlation
from riskval.errors import InputError
from riskval.inputs.cells import numerals
from riskval.inputs.formats.grid import Line, shown
from riskval.inputs.tables.body import TOTAL_LABEL, TOTAL_WORD, Body
from riskval.inputs.tables.layout import MISSING, filled_columns, is_value, value_columns

Floats = NDArray[np.float64]

_STATISTIC = re.compile(
    r"(?i)\W*(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|sd|variance|count|rows"
    r"|st(?:an)?d(?:ard)?\.? ?(?:dev\w*)?|records|mittelwert|durchschnitt|anzahl|moyenne|media"
    r"|gemiddelde|średnia|průměr|check ?sum|t?var|scr|quantile|percentile)(?![^\W\d]|_)"
)
_NOTE = re.compile(
    r"(?i)[#*©(]|//|--|```|(?:sources?|notes?|quelle|hinweis|bron|źródło|generated|created|exported"
    r"|printed|prepared|erstellt|confidential|end|eof|page)\b|[^\W\d][\w ]*: "
)
# With fewer rows, or fewer different values, a row can equal the sum of the others by chance.
_SURE_ROWS = 20
_SURE_VALUES = 10
_MOST_COLUMNS = 20
_SUM = "total: the sum of the other rows"
_FOOT_ROWS = 10


def _refuse(body: Body, row: int, reason: str) -> InputError:
    return InputError(
        f"{body.grid.where}, row {row}: {reason}, so it may be a total or a note. If it is, name "
        "it in 'skip_rows' or set 'last_row'. If it is data, set 'total_rows: none'."
    )


def _usual_rows(body: Body) -> list[Line]:
    """Rows that show what data looks like here."""
    sample = body.grid.layout.sample or body.tail
    return sample[: max(1, min(len(sample) - 1, 2 * len(sample) // 3))]


def _label_column(usual: Sequence[Line], numbers: Sequence[int]) -> int | None:
    """The first column, other than the `numbers`, that names every row."""
    others = (i for i in filled_columns(usual) if i not in numbers)
    return next((i for i in others if all(line.cell(i) for line in usual)), None)


def drop_foot(body: Body, numbers: Sequence[int], mark: str | None, *, totals: bool) -> None:
    """Leave out the notes and, if `totals`, the totals that end the table."""
    usual = _usual_rows(body)
    filled, valued = filled_columns(usual), value_columns(usual)
    label = _label_column(usual, numbers)
    tail = [line for line in body.tail if line.number > usual[-1].number] or body.tail[1:]
    steps = np.diff([line.number for line in body.tail])
    gaps = [
        line.number for line, step in zip(body.tail[1:], steps, strict=True) if step > min(steps)
    ]

    def adds_up(line: Line) -> bool:
        at = int(body.rows.searchsorted(line.number))
        columns = _rough(body, numbers, mark)
        # A triangle's columns end in blanks.
        pairs = [(c[:at][~np.isnan(c[:at])], c[at]) for c in columns if np.isfinite(c[at])]
        return _add_up(pairs, loose=True)

    # The foot, from the bottom up, if the rows from `apart` on are set off from the table.
    for apart in [*(gaps if body.grid.free_form else ()), None]:
        found: dict[str, list[int]] = {}
        odd: list[Line] = []
        for line in reversed(tail):
            set_off = apart is not None and line.number >= apart
            why = _labelled(line, usual, filled, valued, set_off, adds_up)
            if why and (totals or why == "note"):
                found.setdefault(why, []).append(line.number)
            elif totals and label is not None and _has_odd_label(line, label, usual, valued):
                odd.append(line)
            else:
                break
        else:
            break
        # If data follow that empty row, it sets nothing off.
        if not set_off:
            break
    for why, rows in reversed(found.items()):
        body.drop(rows, why)
    # A long stretch of odd labels is no foot; the column's own checks will judge it.
    if label is not None and 0 < len(odd) <= _FOOT_ROWS:
        _drop_unlabelled(body, odd[::-1], label, numbers, mark)


def _labelled(
    line: Line,
    usual: Sequence[Line],
    filled: Sequence[int],
    valued: Sequence[int],
    apart: bool,
    adds_up: Callable[[Line], bool],
) -> str | None:
    """What the row's words say that it is, if more shows it. `apart` is below an empty row."""
    words = [(i, cell) for i, cell in enumerate(line.cells) if cell and not is_value(cell)]
    figures = [cell for cell in line.cells if cell and is_value(cell)]
    if not words:
        ruler = figures and all(re.fullmatch(r"[-=_]{3,}", cell) for cell in figures)
        return "note" if ruler else None
    at, first = words[0]
    if any(other.cell(at).casefold() == first.casefold() for other in usual):
        return None
    is_total = re.search(TOTAL_LABEL, first)
    if any(line.cells[:at]):
        # pandas numbers the total row like any other.
        numbered = at == 1 and shown(line.cells[0]).isdigit() and len(filled) > 2 and 1 in filled
        return (
            f"total, labelled {quote(first)}" if is_total and numbered and adds_up(line) else None
        )
    # A word stands out where data has numbers, or nothing, to the left of the figures.
    stands_out = at in valued or (at not in filled and at < min(valued, default=0))
    blanks = any(not line.cell(i) and all(other.cell(i) for other in usual) for i in filled)
    # Or where the other rows are all numbered alike, as S7 and S10 are.
    shapes = {_shape(other.cell(at)) for other in usual}
    misfit = len(shapes) == 1 and "0" in min(shapes) and _shape(first) not in shapes
    if is_total and (stands_out or blanks or apart or misfit or adds_up(line)):
        return f"total, labelled {quote(first)}"
    statistic = _STATISTIC.match(first)
    if stands_out and (statistic or re.search(TOTAL_WORD, first)):
        return f"summary, labelled {quote(first)}"
    # Among names, "Max" may be a statistic, but "Max Re" is a name.
    alone = statistic and not re.search(r"[^\W\d]", first[statistic.end() :])
    if alone and (apart or misfit):
        return f"summary, labelled {quote(first)}"
    if _NOTE.match(first) and (not figures or (stands_out and (blanks or apart))):
        return "note"
    prose = stands_out and len(filled) > 1 and (" " in first or not first[0].isalnum())
    lone = len(words) == 1 and not re.search("[0-9]", first) and len(filled) > 1
    return "note" if not figures and (prose or (apart and (" " in first or lone))) else None


def _shape(label: str) -> str:
    """`label` with its numbers alike, so that S7 and S10 have one shape."""
    return re.sub("[0-9]+", "0", shown(label))


def _has_odd_label(line: Line, label: int, usual: Sequence[Line], valued: Sequence[int]) -> bool:
    cell = line.cell(label)
    if not cell or label not in valued:
        return not cell
    counting = all(shown(other.cell(label)).isdigit() for other in usual)
    level = counting and re.search(r"%|^0[.,][0-9]*[1-9]", shown(cell))
    return bool(level or not is_value(cell) or re.match(MISSING, shown(cell)))


def _drop_unlabelled(
    body: Body, odd: Sequence[Line], label: int, numbers: Sequence[int], mark: str | None
) -> None:
    above = body.rows < odd[0].number
    columns = _rough(body, numbers, mark)
    places = np.searchsorted(body.rows, [line.number for line in odd])
    for line, at in zip(odd, places, strict=True):
        pairs = [(c[above & ~np.isnan(c)], c[at]) for c in columns if np.isfinite(c[at])]
        means = [(values / max(len(values), 1), last) for values, last in pairs]
        if _add_up(pairs, loose=True):
            body.drop([line.number], _SUM)
        elif _add_up(means, loose=True):
            body.drop([line.number], "the mean of the rows above")
        elif (pairs or not numbers) and label < min(numbers, default=label + 1):
            # Further right, a column is as likely to hold remarks as names. A row without
            # numbers is left to the columns' own checks, which say better what is wrong.
            cell, name = shown(line.cell(label)), body.grid.layout.names[label]
            has = f"has {quote(cell)}" if cell else "is blank"
            column = quote(name) if name else label + 1
            raise _refuse(body, line.number, f"column {column} {has}, unlike the rows above")


def _rough(body: Body, numbers: Sequence[int], mark: str | None) -> list[Floats]:
    return [numerals.rough_numbers(body.frame[str(i)], mark) for i in numbers[:_MOST_COLUMNS]]


def _add_up(pairs: Sequence[tuple[Floats, float]], *, loose: bool = False) -> bool:
    """Whether in at least half of the columns the last value is the sum of the others.

    Each of n values shown to a `unit` is off by up to half of it, so their sum is off by less than
    1.5 unit √n (five standard deviations). That allowance is capped at a share of the sum, as it
    would otherwise be met by chance.
    """
    hits = 0
    for values, last in pairs:
        sample = values[:1000]
        with np.errstate(all="ignore"):
            total = float(values.sum())
            digits = next((d for d in range(10) if (sample.round(d) == sample).all()), 10)
            own = next((d for d in range(10) if round(last, d) == last), 10)
            rounding = 1.5 * 10.0**-digits * np.sqrt(len(values)) + 10.0**-own / 2
            # The share 1e-6 covers sums in single precision.
            allowed = min(rounding, (1e-2 if loose else 1e-3) * abs(total)) + 1e-6 * abs(total)
            hits += bool(np.isfinite(total) and abs(total - last) <= allowed and (loose or last))
    return bool(pairs) and 2 * hits >= len(pairs)


def drop_subtotals(body: Body, numbers: Sequence[int], mark: str | None) -> None:
    """Leave out totals that stand among numbers or dates, and refuse those among names."""
    rows = np.array([row for row, _, _ in body.totals], dtype=np.uint32)
    inside = np.isin(rows, body.rows) if len(rows) else rows.astype(bool)
    totals = [total for total, kept in zip(body.totals, inside, strict=True) if kept]
    if not totals:
        return
    valued = value_columns(body.grid.layout.sample or body.tail)
    body.drop([row for row, column, _ in totals if column in valued], "labelled as a total")
    for column in {column for _, column, _ in totals} - set(valued):
        marked = np.isin(body.rows, [row for row, at, _ in totals if at == column])
        # If every row says "Total", that is the name of what the table is about.
        if not marked.any() or marked.all():
            continue
        row = int(body.rows[marked][0])
        label = next(text for number, at, text in totals if (number, at) == (row, column))
        columns = [np.nan_to_num(values) for values in _rough(body, numbers, mark)]
        if not columns or any(_are_subtotals(values, marked) for values in columns):
            raise InputError(
                f"{body.grid.where}, row {row}: the label {quote(label)} marks a total among the "
                "rows, which would be counted twice. Choose the rows with 'filter' or "
                "'skip_rows'. If it is data, set 'total_rows: none'."
            )
        own, others = np.abs(columns[0][marked]), np.abs(columns[0][~marked])
        if own.size == 1 and own[0] > max(others.max(), others.sum() / 2):
            message = (
                f"{body.grid.where}, row {row} is labelled {quote(label)} and dwarfs the others, "
                "but is not their sum, so it was read as data. If it is a total, name it in "
                "'skip_rows'."
            )
            body.grid.caveats.append(Caveat("total", message))


def _are_subtotals(values: Floats, marked: NDArray[np.bool_]) -> bool:
    """Whether the marked rows add up the others, or follow them as a diversified total would."""
    at, plain = np.flatnonzero(marked), np.where(marked, 0, values)
    if _add_up([(values[~marked], values[at].sum())]):
        return True
    if at.size >= 8 and np.ptp(np.diff(at)) == 0 and at[1] > at[0] + 1:
        return True
    # Each may stand below its rows, or above them.
    stretches = np.split(plain, at[:1000])
    for parts in (stretches[:-1], stretches[1:]):
        pairs = list(zip(parts, values[at], strict=False))
        sums = np.array([part.sum() for part in parts])
        if _add_up(pairs) or (
            sums.size >= 20 and (rank_correlation(sums, values[at[:1000]]) or 0) > 0.8
        ):
            return True
    return False


def hidden_total(body: Body, columns: Sequence[Floats], numbers: Sequence[int]) -> int | None:
    """Leave out a first or last row that only its sum shows to be a total; return its index."""
    n, columns = len(body.rows), columns[:_MOST_COLUMNS]
    if n < 4 or not columns:
        return None
    different = len(np.unique(columns[0][:10_000]))
    many = n > _SURE_ROWS and different >= _SURE_VALUES
    peak = int(max(columns[0].argmin(), columns[0].argmax(), key=lambda i: abs(columns[0][i])))
    # Each suspect is a row, and the end of the rows that it may be the sum of.
    suspects = [(n - 1, n)]
    if many:
        suspects += [(0, n), (peak, n), *([(peak, peak + 1)] if peak >= n - _FOOT_ROWS else [])]
    with np.errstate(all="ignore"):
        sums = [c.sum() for c in columns]
        # Most tables are cleared here, without a copy of any column.
        suspects = [
            (at, end)
            for at, end in dict.fromkeys(suspects)
            if any(
                abs(total - c[end:].sum() - 2 * c[at]) <= 0.01 * abs(c[at])
                for c, total in zip(columns, sums, strict=True)
            )
        ]
    for at, end in suspects:
        pairs = [(c[: end - 1] if at == end - 1 else np.delete(c, at), c[at]) for c in columns]
        # Values of both signs may sum to something no larger than one of them, by chance.
        if _add_up(pairs) and any(_is_striking(*pair) for pair in pairs):
            break
    else:
        return None
    row, ordinary = int(body.rows[at]), _has_usual_label(body, int(body.rows[at]), numbers)
    if many and not ordinary and at in (0, n - 1):
        body.drop([row], _SUM)
        body.grid.caveats.append(
            Caveat(
                "total_row",
                f"The {'last' if at else 'first'} row of {body.grid.where} equals the sum of all "
                "the others. It was taken for a total and left out.",
                blocks_green=False,
            )
        )
        return at
    # A row labelled like the others is suspect only at the very end, and if it dwarfs them.
    dwarfs = many and at == peak == n - 1
    if dwarfs or (not ordinary and different > 3):
        raise _refuse(body, row, "the row equals the sum of the others")
    return None


def _is_striking(others: Floats, value: float) -> bool:
    """Whether `value` is larger than all `others`, or their sum to the last decimal."""
    exact = value % 1 and abs(others.sum() - value) <= 1e-9 * abs(value)
    return bool(exact or abs(value) > np.abs(others).max())


def _has_usual_label(body: Body, row: int, numbers: Sequence[int]) -> bool:
    usual = [line for line in _usual_rows(body) if line.number != row]
    label = _label_column(usual, numbers)
    if label is None:
        return False
    line = next((x for x in (*body.tail, *body.grid.layout.sample) if x.number == row), None)
    return line is None or _shape(line.cell(label)) in {_shape(x.cell(label)) for x in usual}

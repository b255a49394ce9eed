"""Last year's results as a ledger has them: with totals, tax, and a line for the unexplained."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

from pydantic import Field

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import quote, quotes
from riskval.errors import InputError
from riskval.inputs import Source, Text
from riskval.inputs.sources import record
from riskval.inputs.tables.body import TOTAL_LABEL, TOTAL_WORD
from riskval.inputs.tables.layout import folded
from riskval.inputs.tables.reader import Request, column_names, read_requested

_WHOLE = r"p\s*(&|and|n|/)?\s*l|results?|profit( (and|or) loss)?|loss|movements?|changes?"
_NAMES_THE_WHOLE = re.compile(
    rf"(?i)((grand |overall )?total|net|overall) ({_WHOLE})( in own funds)?|({_WHOLE}),? total"
)
_UNEXPLAINED = re.compile(
    r"(?i)(other / )?(unexplained|unattributed|unallocated|residual)( ?\(?(p&l|items?|movements?|"
    r"other|residual|result)\)?)?"
)
_NO_RISK = re.compile(
    r"(?i)((deferred|current|income|corporation|corporate) )?tax(es|ation)?( (charge|expense))?"
    r"|(discount )?unwind(ing)?( of (the )?discount(ing| rate)?)?"
)


class ResultsTable(Source):
    """Last year's results: a row for each category, or one row with a column for each."""

    category: Text | None = Field(
        None, description="The column that names each row's category; by default 'category'."
    )
    column: Text | None = Field(None, description="The column of amounts, if there are others.")
    unit: Text | None = Field(None, description="A column of business units, for subtotals.")
    risk: Text | None = Field(None, description="A column of risk types, for subtotals.")


@dataclass
class Actual:
    """The year's results by name, the categories of each subtotal, and the whole result.

    `explained` names the results that are no risk.
    """

    amounts: dict[str, float] = field(default_factory=dict)
    subtotals: dict[str, list[str]] = field(default_factory=dict)
    total: float | None = None
    explained: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Line:
    """A result, the subtotals that it belongs to, and where it stands."""

    name: str
    amount: float
    groups: tuple[str, ...] = ()
    place: str = "'actual'"


def read_lines(source: ResultsTable, base: Path, categories: Sequence[str]) -> list[Line]:
    # A total is a result here, and not a row to leave out.
    source = source.model_copy(update={"total_rows": "none"})
    groups = [column for column in (source.unit, source.risk) if column]
    if not (source.category or groups):
        header = {folded(name): name for name in column_names(source, base)}
        if all(folded(name) in header for name in categories):
            others = [name for name in header.values() if _is_special(name)]
            return _one_row(source, base, list(dict.fromkeys([*categories, *others])))
    labels = [source.category or "category", *groups]
    table, _ = read_requested(source, base, Request([source.column], texts=labels, blanks=True))
    record(table.reading.telling("a category's result"))
    rows = list(zip(*(map(str, table.texts[column]) for column in labels), strict=True))
    units = {unit for name, *own in rows if not re.search(TOTAL_WORD, name) for unit in own}
    lines = []
    for at, amount in enumerate(table.numbers[source.column].tolist()):
        name, *own = texts = rows[at]
        if _is_whole(name) and not units.intersection(filter(None, own)):
            lines.append(Line(name, amount, (), table.place(at)))
        elif name not in categories and any(re.search(TOTAL_WORD, text) for text in texts):
            lines.append(Line(" ".join(filter(None, texts)), amount, (), table.place(at)))
        elif not name or (not all(own) and folded(name) in map(folded, categories)):
            blank = labels[texts.index("")]
            raise InputError(f"{table.place(at)}: column {quote(blank)} is blank. Fill it in.")
        else:
            lines.append(Line(name, amount, tuple(own), table.place(at)))
    return lines


def _one_row(source: ResultsTable, base: Path, names: Sequence[str]) -> list[Line]:
    table, _ = read_requested(source, base, Request(names))
    if table.rows > 1:
        raise InputError(
            f"{table.reading.name} has {table.rows:,} rows of results. Choose the year's with "
            "'filter'."
        )
    record(table.reading.telling("the year's results"))
    return [Line(name, float(table.numbers[name][0]), (), table.place(0)) for name in names]


def _is_whole(name: str) -> bool:
    if re.match(r"(?i)\W*(sub|zwischen)", name):
        return False
    return bool(re.search(TOTAL_LABEL, name) or _NAMES_THE_WHOLE.fullmatch(name))


def _is_special(name: str) -> bool:
    return _is_whole(name) or any(form.fullmatch(name) for form in (_UNEXPLAINED, _NO_RISK))


def as_actual(
    lines: Sequence[Line],
    categories: Collection[str],
    total: float | None,
    explained: Collection[str] | None,
) -> Actual:
    """The lines sorted into their classes. Without `explained`, tax and unwind are that."""
    spelt = {name.casefold(): name for name in (*(explained or ()), *categories)}
    parts, total = _without_totals(lines, spelt, total)
    _refuse_repeats(parts)
    actual = Actual(total=total)
    for line in parts:
        name = spelt.get(line.name.casefold(), line.name)
        if name.casefold() not in spelt and _UNEXPLAINED.fullmatch(name):
            # It is no cause, so it stays in what the causes leave of the total.
            actual.total = sum(one.amount for one in parts) if total is None else total
        else:
            actual.amounts[name] = actual.amounts.get(name, 0) + line.amount
    others = [name for name in actual.amounts if name not in categories]
    actual.explained = [*(filter(_NO_RISK.fullmatch, others) if explained is None else explained)]
    actual.subtotals = dict(_subtotals(parts, categories))
    return actual


def _without_totals(
    lines: Sequence[Line], known: Mapping[str, str], total: float | None
) -> tuple[list[Line], float | None]:
    """The lines that are no totals, and the whole result. A subtotal must add up."""
    parts: list[Line] = []
    so_far = since_subtotal = 0.0
    for at, line in enumerate(lines):
        is_known = line.name.casefold() in known
        # A last line that is the sum of all before it is their total, whatever it is called.
        is_last = at == len(lines) - 1 and len(parts) > 2
        sums_up = is_last and so_far and _same(line.amount, so_far)
        if not is_known and (_is_whole(line.name) or (sums_up and not _is_special(line.name))):
            if total is not None and not _same(line.amount, total):
                raise InputError(
                    f"{line.place} has {quote(line.name)} as {line.amount:g}, unlike 'total' or an "
                    f"earlier total, which is {total:g}. Correct one, or name the row in "
                    "'skip_rows'."
                )
            total = line.amount
        elif not is_known and re.search(TOTAL_WORD, line.name):
            if not (_same(line.amount, since_subtotal) or _same(line.amount, so_far)):
                raise InputError(
                    f"{line.place}: {quote(line.name)} seems to be a subtotal, but the rows above "
                    f"it add up to {since_subtotal:g}, not {line.amount:g}. Name the row in "
                    "'skip_rows' or, if it is a result of its own, rename it."
                )
            since_subtotal = 0.0
        elif not (is_known or _is_special(line.name)) and (
            own := _summed(line, parts, lines[at + 1 :])
        ):
            message = (
                f"{line.place}: {quote(line.name)} is the sum of {quotes(own, most=6)}, so it was "
                "left out as a subtotal."
            )
            # Round amounts may add up by chance. The whole result then shows what was lost.
            has_total = total is not None or any(_is_whole(one.name) for one in lines)
            raise_caveats([Caveat("left_out", message, blocks_green=not has_total)])
        else:
            parts.append(line)
            so_far, since_subtotal = so_far + line.amount, since_subtotal + line.amount
    return parts, total


def _summed(line: Line, above: Sequence[Line], below: Sequence[Line]) -> list[str]:
    """The two or more lines next to this one, above it or below it, that add up to it."""
    for side in (above[::-1], below):
        for count, total in enumerate(accumulate(one.amount for one in side), 1):
            if _same(total, line.amount):
                names = [one.name for one in side[:count] if one.amount]
                if len(names) > 1:
                    return names
    return []


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-9)


def _refuse_repeats(lines: Sequence[Line]) -> None:
    seen, spellings = set[tuple[str, ...]](), dict[str, str]()
    for line in lines:
        if (key := tuple(map(str.casefold, (line.name, *line.groups)))) in seen:
            raise InputError(
                f"{line.place}: {quote(line.name)} is repeated. Choose one year with 'filter', or "
                "name the column that tells the rows apart under 'unit'."
            )
        seen.add(key)
        for group in line.groups:
            if (first := spellings.setdefault(re.sub(r"\W", "", folded(group)), group)) != group:
                raise InputError(
                    f"{line.place}: {quote(group)} is spelt {quote(first)} above, and would count "
                    "as another unit. Spell them alike."
                )


def _subtotals(
    lines: Sequence[Line], categories: Collection[str]
) -> Iterator[tuple[str, list[str]]]:
    modelled = {name.casefold(): name for name in categories}
    rows = Counter(line.name.casefold() for line in lines)
    members: dict[str, Counter[str]] = defaultdict(Counter)
    for line in (line for line in lines if line.name.casefold() in modelled):
        for group in dict.fromkeys(line.groups):
            members[group][line.name.casefold()] += 1
    for group, own in members.items():
        if all(rows[name] == count for name, count in own.items()):
            yield group, [spelt for name, spelt in modelled.items() if name in own]
        else:
            message = f"“{group}” shares a category, so it has no forecast of its own."
            raise_caveats([Caveat("no_forecast", message, blocks_green=False)])

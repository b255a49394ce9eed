"""A matrix of correlations, with the names across the top and down the side."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import combinations
from pathlib import Path

from riskval.base.words import quote
from riskval.errors import InputError, did_you_mean
from riskval.inputs.tables.layout import folded
from riskval.inputs.tables.lists import SIDE, ListSource, read_list


def read_correlations(
    source: ListSource, base: Path, known: Mapping[str, Sequence[str]]
) -> dict[tuple[str, str], float]:
    """Those between the `known` risks that it has, each under any of its spellings.

    Either triangle may be blank, and all may be percentages.
    """
    table = read_list(source, base, known, {}, (), side=True, at_least=2)
    names = [name for name in known if name in table.columns]
    labels = [table.text(SIDE, at) for at in range(table.rows)]
    _refuse_lost(table.where, labels, known, names)
    row_of = {}
    for name in names:
        rows = [at for at, label in enumerate(labels) if folded(label) in map(folded, known[name])]
        if len(rows) != 1:
            raise InputError(
                f"{table.where} has {len(rows) or 'no'} rows called {quote(name)}. The names must "
                f"stand in a column beside the figures.{'' if rows else did_you_mean(name, labels)}"
            )
        row_of[name] = rows[0]
    columns = {name: table.numbers(name) for name in names}
    cells = {(row, column): columns[column][row_of[row]] for row in names for column in names}
    # Only the diagonal tells whether 25 is a percentage.
    unit = 100 if all(cells[name, name] == 100 for name in names) else 1
    for (row, column), value in cells.items():
        if value is not None and (value != unit if row == column else abs(value) > unit):
            wanted = "1" if row == column else "from −1 to 1"
            raise InputError(
                f"{table.place(column, row_of[row])} has {value:g}, where a correlation is "
                f"{wanted}. If the table holds percentages, set 'scale: 0.01'."
            )
    found = {}
    for first, second in combinations(names, 2):
        given = {
            value for value in (cells[first, second], cells[second, first]) if value is not None
        }
        place = table.place(second, row_of[first])
        if not given:
            raise InputError(f"{place} is blank, and so is its mirror image. Give one of them.")
        if max(given) - min(given) > 1e-6 * unit:
            raise InputError(
                f"{place}: the matrix gives {quote(first)} and {quote(second)} both "
                f"{min(given):g} and {max(given):g}. Correct one, or leave one triangle blank."
            )
        found[first, second] = round(max(given) / unit, 12)
    return found


def _refuse_lost(
    where: str, labels: Sequence[str], known: Mapping[str, Sequence[str]], found: Sequence[str]
) -> None:
    """A risk that is misspelt, or has a row but no column, must not pass for one left out."""
    taken = {folded(spelling) for name in found for spelling in known[name]}
    others = {folded(label): label for label in labels if folded(label) not in taken}
    for name in (name for name in known if name not in found):
        for spelling in known[name]:
            for near in get_close_matches(folded(spelling), others, n=1, cutoff=0.8):
                raise InputError(
                    f"{where} has no column {quote(name)}, but it has a row {quote(others[near])}. "
                    "Spell each risk as the model does, across the top and down the side."
                )

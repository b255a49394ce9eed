"""Finding the header among a file's first rows, and the spec's columns in the header."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise, takewhile

from riskval.base.words import counted, listed, quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs.cells import notation
from riskval.inputs.cells.periods import across
from riskval.inputs.formats.grid import NATIVE, Layout, Line, check_size, shown
from riskval.inputs.sources import Source

HEAD_ROWS = 200
# The shape of a wide table shows in its first columns.
_COLUMNS_SEEN = 30

_FIGURE = re.compile(r"[\W_]*\d[\W\d_]*(?:[eEdD][-+]?[0-9]+\W*)?")
MISSING = (
    r"(?i)^(?:#(?:n/a|nv|[\w/¡¿ ]+[!?])|#{3,}|err:[0-9]+|[-+]?(?:nan|inf|infinity|∞|1\.#\w+)"
    r"|n[/.]?a\.?|<na>|null|none|nil|missing|unknown|pending|error|tb[acd]|[-–—.?]+)$"
)
_AMOUNT = r"\d[.,]\d+(?![\d.,]| ?%)|^\W*\d|\b(?!(?:19|20)\d\d\b|0)\d{3,}\b"
_UNIT = re.compile(
    rf"\[.*\]|\(.*\)|(?>{notation.CURRENCY}|(?i:millions?|thousands?|euros?|units?|number|count"
    r"|text|date|days|years?|mio|mln|mrd|tsd|[dmy]{2,4}|mn|bn|in|no|id|[mkt])|'?000s?|[-%#./ ])+"
)


@lru_cache(maxsize=2**14)
def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a date, or stands where one went missing."""
    if cell.startswith(NATIVE) or len(cell) > 80:
        return cell.startswith(NATIVE)
    return bool(
        _FIGURE.fullmatch(re.sub(notation.CURRENCY, "", cell))
        or re.match(MISSING, cell)
        or notation.read_date(cell)
    )


# A reader may ask for a column by this and its number, where a header could have that number too.
BY_POSITION = "\0"


def folded(name: str) -> str:
    """`name` without what people do not count as a difference: case, spaces and their stand-ins."""
    name = unicodedata.normalize("NFKC", shown(name)).casefold().lstrip("#\ufeff")
    return re.sub(r"[\s_\u200b\"']+|(?<=[^\W\d])[-.](?=[^\W\d])", "", name)


def filled_columns(lines: Sequence[Line]) -> list[int]:
    """Those of the first columns that most of `lines` fill."""
    width = max((len(line.cells) for line in lines), default=0)
    filled = []
    for i in range(width):
        if 2 * sum(bool(line.cell(i)) for line in lines) > len(lines):
            filled.append(i)
        if len(filled) == _COLUMNS_SEEN:
            break
    return filled


def value_columns(lines: Sequence[Line]) -> list[int]:
    """Those of the first columns where most of `lines` have a number or a date."""
    lines = lines[:: max(1, len(lines) // 15)]
    return [
        i
        for i in filled_columns(lines)
        if 2 * sum(is_value(line.cell(i)) for line in lines) > len(lines)
    ]


def _refuse_transposed(head: Sequence[Line], wanted: Sequence[str], where: str) -> None:
    """A wanted name at the start of a long row of numbers, among rows that start with names."""
    if any(is_value(line.cell(0)) for line in head):
        return
    for line in head:
        if len(line.cells) <= max(20, len(head)) or folded(line.cell(0)) not in map(folded, wanted):
            continue
        cells = [line.cell(i) for i in range(1, 21)]
        # A header may number its columns, or date them.
        counts = all(cell.isdigit() for cell in cells) and sorted({*cells}, key=int) == cells
        if all(map(is_value, cells)) and not counts and not notation.read_date(cells[0]):
            raise InputError(
                f"{where} seems to be transposed: {quote(line.cell(0))} names row {line.number}, "
                f"whose {len(line.cells) - 1:,} values run across the columns. Turn the table, so "
                "that each scenario or period has a row."
            )


def find_layout(head: Sequence[Line], wanted: Sequence[str], source: Source, where: str) -> Layout:
    """The layout of a table from `head`, its first rows that are not empty.

    The header is the row with the `wanted` names, or else the last full row above the first row
    of data. It may go on over further rows, which can hold wanted names too. If it lacks one,
    `locate` will say so.
    """
    left_out, last = set(source.skip_rows), source.last_row
    head = [row for row in head if row.number not in left_out and row.number <= (last or 2**32)]
    if not head:
        raise InputError(f"{where} is empty.")
    if not source._runs_across:
        _refuse_transposed(head, wanted, where)
    check_size(where, columns=max(len(line.cells) for line in head))
    valued = value_columns(head[1:] or head) or value_columns(head[-1:])
    valued = valued or value_columns(head[len(head) // 2 :])

    def is_data(line: Line) -> bool:
        cells = [line.cell(i) for i in valued if line.cell(i)]
        return 2 * len(cells) > len(valued) and all(map(is_value, cells))

    dated = [i for i in valued[:1] if notation.read_date(head[len(head) // 2].cell(i))]

    def continues(line: Line) -> bool:
        """Whether the row can only be more of the header: a word for a date, or no value at all."""
        if source._runs_across and any(map(is_value, filter(None, line.cells[1:]))):
            # A triangle's row for the earlier years has an amount in its last column alone.
            return False
        if any(
            line.cell(i) and not re.search(rf"[0-9]|{MISSING[4:]}", line.cell(i).lower())
            for i in dated
        ):
            return True
        return len(valued) > 1 and not any(
            re.search("[0-9]", line.cell(i)) or is_value(line.cell(i)) for i in valued
        )

    first = next((i for i, line in enumerate(head) if is_data(line)), None)
    if source.header == 0:
        at = None
        first = 0
    elif source.header is not None:
        at = next((i for i, line in enumerate(head) if line.number == source.header), None)
        if at is None:
            raise InputError(f"{where}: 'header' names row {source.header}, which is empty.")
    else:
        at = _named_row(head, wanted, [is_data(line) for line in head])
        if at is None and source._runs_across:
            at = _row_of_times(head)
        if at is None and first:
            at = _top_of_header(head, first, wanted, continues)
        if at is None and first is not None and _numbers_as_header(head[first:], where):
            at = first
        elif at is None:
            at = 0 if first is None else _row_above(head, first)

    begin = (first or 0) if at is None else at + 1
    titles = head[: begin if at is None else at]
    skipped = [f"{counted(len(titles), 'row')} above the table"] if titles else []
    may_go_on = at is not None and not source._header_is_one_row
    if may_go_on and begin < len(head) - 1 and _is_units(head[begin]):
        skipped.append(f"row {head[begin].number} (units)")
        begin += 1
    more = list(takewhile(continues, head[begin : len(head) - 1])) if may_go_on else []
    if more and is_data(head[begin + len(more)]):
        rows = listed([line.number for line in more], most=8)
        skipped.append(f"{'row' if len(more) == 1 else 'rows'} {rows} (more of the header)")
        begin += len(more)
    sample = list(head[begin:])
    if at is None:
        width = max(len(line.cells) for line in sample)
        filled = filled_columns(sample)
        unseen = filled[-1] if len(filled) == _COLUMNS_SEEN else width
        named = [i in filled or (i > unseen and bool(sample[0].cell(i))) for i in range(width)]
        names = [str(i + 1) if has_name else "" for i, has_name in enumerate(named)]
        return Layout(names, None, sample[0].number, sample, skipped)
    above = [line for line in titles[-1:] if line.number == head[at].number - 1]
    names = _names(head[at], above, head[at + 1 : begin], wanted)
    return Layout(names, head[at], head[begin - 1].number + 1, sample, skipped)


def _row_of_times(head: Sequence[Line]) -> int | None:
    """The first row that ends in rising times, and has no figure before them."""
    for at, line in enumerate(head[:20]):
        times = across([shown(cell) for cell in line.cells])
        rising = len(times) > 2 and sorted(times.values()) == [*times.values()]
        if not rising or min(times) == 0:
            continue
        # One odd header may stand before times in even steps, which amounts hardly ever have.
        values = [*times.values()]
        is_even = len(values) > 3 and len({b - a for a, b in pairwise(values)}) == 1
        if not any(map(is_value, line.cells[: min(times) - is_even])):
            return at
    return None


def _top_of_header(
    head: Sequence[Line], first: int, wanted: Sequence[str], continues: Callable[[Line], bool]
) -> int | None:
    """The row of names in a header of several rows that ends above the row `first`.

    It is the one with most of the `wanted` names, or else with most different names.
    """
    top = first - 1
    while top and continues(head[top]) and head[top - 1].number >= head[top].number - 2:
        top -= 1
    names, filled = set(map(folded, wanted)), filled_columns(head[first:])

    def merit(at: int) -> tuple[bool, int, int]:
        cells = [folded(head[at].cell(i)) for i in filled]
        full = all(cells[1:]) and len(cells) > 1
        return full, len(names & set(cells)), len(set(cells[1:]))

    best = max(range(top, first), key=merit)
    return best if top < first - 1 and merit(best)[0] else None


def _names(
    header: Line, above: Sequence[Line], below: Sequence[Line], wanted: Sequence[str]
) -> list[str]:
    """The header's names. Its other rows tell those apart that repeat, and may hold wanted ones."""
    names = [" ".join(shown(cell).split()) for cell in header.cells]
    repeated = {name for name, uses in Counter(names).items() if name and uses > 1}
    if not (below or repeated) and set(map(folded, wanted)) <= set(map(folded, names)):
        return names
    # A merged cell has its text in the first of its columns.
    rows = [[line.cell(i) for i in range(len(names))] for line in (*below, *above)]
    for row in rows[len(below) :]:
        for i in range(1, len(row)):
            row[i] = row[i] or row[i - 1]
    own = list(names)
    for name in repeated:
        same = [i for i, other in enumerate(names) if other == name]
        for row in rows:
            if len({row[i] for i in same} - {""}) == len(same):
                for i in same:
                    names[i] = f"{name} {shown(row[i])}"
                break
    for name in (name for name in wanted if folded(name) not in map(folded, names)):
        found = {
            i
            for depth, row in enumerate(rows)
            for i, cell in enumerate(map(shown, row))
            for form in (own[i] + cell, cell + own[i], *([cell] if depth < len(below) else []))
            if folded(form) == folded(name)
        }
        if len(found) == 1 and folded(names[at := found.pop()]) not in map(folded, wanted):
            names[at] = name
    return names


def _named_row(head: Sequence[Line], wanted: Sequence[str], is_data: list[bool]) -> int | None:
    """The row with all `wanted` names. A title may have them too, so the last above the data."""
    names = {folded(name) for name in wanted}
    positions = all(re.fullmatch("[0-9]{1,3}", name) for name in names)
    found = None
    for i, line in enumerate(head if names else ()):
        if is_data[i] and (positions or (found is not None and i > found)):
            break
        # A number may stand for a column without a name.
        nameless = {str(at + 1) for at, cell in enumerate(line.cells) if not cell and not positions}
        if names <= {*map(folded, line.cells), *nameless}:
            found = i
    # Rows of data above a header are another table, or this one sorted with its header.
    return None if found is None or sum(is_data[:found]) > max(20, len(head) / 2) else found


def _row_above(head: Sequence[Line], first: int) -> int | None:
    filled = filled_columns(head[first:])
    # pandas and R leave the first column without a name.
    cover = [sum(bool(line.cell(i)) for i in filled[1:] or filled) for line in head[:first]]
    rows = [i for i in range(first) if cover[i] == max(cover) > 0]
    while len(rows) > 1 and head[rows[-2]].number == head[rows[-1]].number - 1:
        # Units, or a spoilt value such as "about 12.5", stand below the header.
        last = head[rows[-1]]
        if not (_is_units(last) or any(re.search(_AMOUNT, last.cell(i)) for i in filled)):
            break
        rows.pop()
    return rows[-1] if rows else None


def _is_units(line: Line) -> bool:
    """Whether `line` has units, a ruler or column numbers, as some tables do below the header."""
    cells = [cell for cell in line.cells if cell]
    if len(cells) > 1 and cells == [f"({i + 1})" for i in range(len(cells))]:
        return True
    if all(re.fullmatch("[-=:]+", cell) for cell in cells):
        # A lone dash may be a value that is missing.
        return len(line.cells) > 1 or len(cells[0]) > 2
    return all(
        len(cell) < 40 and _UNIT.fullmatch(cell) and not _FIGURE.fullmatch(cell) for cell in cells
    )


def _numbers_as_header(lines: Sequence[Line], where: str) -> bool:
    """Whether a first row of numbers is a header, as pandas' 0, 1, 2 or a row of years is."""
    filled = filled_columns(lines[1:])
    cells = [shown(lines[0].cell(i)) for i in filled]
    corner = len(cells) > 1 and not cells[0]
    cells = cells[corner:]
    if not cells or not all(re.fullmatch("[0-9]{1,4}", cell) for cell in cells):
        return False
    start = int(cells[0])
    counting = cells == [str(start + i) for i in range(len(cells))]
    if not counting or not (start == 0 or 1990 <= start <= 2100 or (start == 1 and cells[1:])):
        return False
    below = [shown(line.cell(filled[-1])) for line in lines[1:]]
    fractions = sum(bool(re.search("[.,]", cell)) for cell in below)
    if corner or (len(cells) > 2 and 2 * fractions > len(below)):
        return True
    zeros = sum(not cell.strip("0.,") for cell in below)
    if len(below) >= 5 and fractions > 0.8 * len(below) and not zeros:
        raise InputError(
            f"{where}, row {lines[0].number}: {quotes(cells)} could be a header or the first row "
            f"of data. Set 'header: {lines[0].number}' or 'header: none'."
        )
    return False


def has_columns(layout: Layout, wanted: Sequence[str]) -> bool:
    """Whether `layout` has every one of the `wanted` names."""
    return set(map(folded, wanted)) <= {*map(folded, layout.names), *_nameless(layout)}


def locate(layout: Layout, name: str, where: str, hint: str = "") -> int:
    """The position of the column that a spec calls `name`."""
    if name.startswith(BY_POSITION):
        return int(name.removeprefix(BY_POSITION)) - 1
    found = [i for i, other in enumerate(layout.names) if other and other == name]
    found = found or [i for i, n in enumerate(layout.names) if n and folded(n) == folded(name)]
    if len(found) > 1:
        raise InputError(
            f"{where}: columns {listed([i + 1 for i in found], most=12)} are all called "
            f"{quote(name)}. Rename all but one."
        )
    if not found and name in _nameless(layout):
        return int(name) - 1
    if not found:
        known = [other for other in layout.names if other]
        near = did_you_mean(name, known[:1000])
        raise InputError(f"{where} has no column {quote(name)}.{near} {describe(layout)}{hint}")
    return found[0]


def _nameless(layout: Layout) -> list[str]:
    """The numbers of the columns with values but no name, such as pandas' index."""
    filled = filled_columns(layout.sample)
    return [str(i + 1) for i in filled if i < len(layout.names) and not layout.names[i]]


def remaining(layout: Layout, taken: Sequence[int]) -> list[int]:
    """The positions of the named columns that are not `taken`."""
    known = set(taken)
    return [i for i, name in enumerate(layout.names) if name and i not in known]


def unused(layout: Layout, taken: Sequence[int]) -> list[int]:
    """The same, with the columns that have values but no name."""
    nameless = {int(number) - 1 for number in _nameless(layout)}
    return sorted({*remaining(layout, taken), *nameless} - set(taken))


def describe(layout: Layout) -> str:
    """A sentence that lists the columns."""
    names = quotes([name for name in layout.names if name], most=30) or "unnamed"
    if layout.header is None:
        return f"No header was found, so its columns are {names}."
    row = f" (row {layout.header.number})" if layout.header.number > 1 else ""
    nameless = "".join(f" Column {n} has no name; call it {n}." for n in _nameless(layout)[:1])
    return f"Its columns{row} are {names}.{nameless}"

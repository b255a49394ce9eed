"""CSV, TSV and other delimited text.

Polars splits the rows. Where a piece is irregular, so that Polars fails or its rows are not the
file's lines, Python's slower `csv` takes that piece and keeps the row numbers exact.
"""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from statistics import median_high
from typing import BinaryIO

import numpy as np
import polars as pl

from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.cells import numerals
from riskval.inputs.files import decoding, parse_cache
from riskval.inputs.files.streams import AHEAD, TextStream, count_byte, read_ahead
from riskval.inputs.formats.grid import UNEVEN, Block, Grid, Layout, Line, check_size, text_block
from riskval.inputs.sources import SEPARATORS, Source
from riskval.inputs.tables.layout import (
    HEAD_ROWS,
    find_layout,
    has_columns,
    is_value,
    value_columns,
)

# The "separator" of a file with one column: a character that no text holds.
_NONE = "\0"
_NAMES = {mark: name for name, mark in SEPARATORS.items()} | {_NONE: "none (one column)"}
_HEAD_BYTES = 2**19
_BLOCK_CELLS = 2**22


def open_text(stream: BinaryIO, name: str, source: Source, wanted: Sequence[str]) -> Grid:
    """The delimited text in `stream`, which should have the `wanted` columns."""
    text = TextStream(stream, name, source.encoding)
    pieces = iter(text)
    first = next(pieces, b"")
    while count_byte(first, b"\n") < 30 and len(first) < 2**25 and (more := next(pieces, None)):
        first += more
    if re.match(rb"\s*(<[?!]|<html|<table|\{\s*\"|\[\s*[\[{]|%PDF)", first, re.IGNORECASE):
        raise InputError(f"{name} is HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    separator = _NONE if source.separator == "none" else source.separator
    if declared := re.match(rb'"?sep=([^\n"\x80-\xff])"?[,;\t ]*(?=\n)', first, re.IGNORECASE):
        separator, first = separator or declared[1].decode(), first[declared.end() :]
    head = _head(first, source.header or 0)
    separator, layout = _choose_separator(head, separator, wanted, source, name)

    def blocks(_: Sequence[int]) -> Iterator[Block]:
        body = b"".join(first.split(b"\n", layout.start - 1)[layout.start - 1 :])
        # Reading and hashing, splitting, and gathering each have a thread.
        with (
            closing(read_ahead(chain([body], pieces))) as ahead,
            closing(read_ahead(_blocks(ahead, separator, grid, name), AHEAD)) as split,
        ):
            yield from split
        encoding = decoding.encoding_name(text.encoding or "utf-8")
        grid.facts["Encoding"] = encoding + (" (assumed)" if text.guessed else "")
        grid.guessed_encoding = encoding if text.guessed else None
        grid.sha256 = text.sha256

    facts = {
        "Format": "Delimited text" + (", gzipped" if text.packed else ""),
        "Encoding": "UTF-8",
        "Separator": _NAMES.get(separator, quote(separator)),
    }
    grid = Grid(name, layout, blocks, facts, comma_separated=separator == ",")
    grid.expected = 1 + int(1.1 * text.lines * text.size / max(len(first), 1))
    grid.guessed_encoding = decoding.encoding_name(text.encoding or "") if text.guessed else None
    return grid


def _head(piece: bytes, header: int) -> list[str]:
    lines: list[str] = []
    filled = 0
    for match in islice(re.finditer(rb".*\n", piece), 20_000):
        lines.append(match[0].decode())
        filled += len(lines) > header and bool(match[0].strip(b" \t\n,;|"))
        if filled >= HEAD_ROWS or (filled >= 30 and match.end() > _HEAD_BYTES):
            break
    return lines


def _records(lines: Sequence[str], separator: str, start: int) -> Iterator[tuple[Line, int]]:
    """Each record of `lines`, the first of which is row `start`, with how many lines it takes."""
    if separator == " ":
        lines = [line.strip().replace("\t", " ") + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator.replace(_NONE, "\x1f"), skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            yield Line(start + done, [cell.strip() for cell in cells]), reader.line_num - done
            done = reader.line_num
    except csv.Error:
        raise _OpenQuoteError(start + done) from None


class _OpenQuoteError(Exception):
    def explained(self, name: str) -> InputError:
        return InputError(
            f"{name}, row {self.args[0]}: a quote is opened and not closed, or a cell is far too "
            "long. Rows below would be lost in it."
        )


def _choose_separator(
    head: list[str], stated: str | None, wanted: Sequence[str], source: Source, name: str
) -> tuple[str, Layout]:
    """The first separator that gives a regular table with the `wanted` columns.

    Commas and spaces come last, as they also occur inside numbers. If none fits, the result is the
    likeliest, for the error that follows.
    """
    text = "".join(head)
    candidates = [stated] if stated else [s for s in ("\t", ";", "|", ",") if s in text]
    fits: list[tuple[tuple[bool, ...], str, Layout]] = []
    errors = []
    for separator in candidates if stated else [*candidates, _NONE, " "]:
        try:
            # NumPy starts its header with a "#" that is no column.
            own = [line.removeprefix("# ") for line in head] if separator == " " else head
            records = list(_records(own, separator, 1))
            lines = [line for line, _ in records if any(line.cells)]
            layout = _with_row_names(find_layout(lines, wanted, source, name), head)
        except _OpenQuoteError as error:
            errors.append(error.explained(name))
            continue
        except InputError as error:
            if stated or _width(lines) > 1 or separator == _NONE:
                errors.append(error)
                if not fits and separator != ",":
                    break
            continue
        # A header may run over several lines.
        start = next((line.number for line, _ in records if line.number >= layout.start), None)
        layout = replace(layout, start=start or len(head) + 1)
        split, regular = _shape(layout, separator, source, name)
        found = has_columns(layout, wanted)
        if stated or (found and split and regular):
            return separator, layout
        if split or separator == _NONE:
            fits.append(((found and split, split and regular, found, split), separator, layout))
    if errors and not any(score[0] for score, _, _ in fits):
        raise errors[0]
    return max(fits, key=lambda fit: fit[0])[1:]


def _width(lines: Sequence[Line]) -> int:
    return median_high([len(line.cells) for line in lines] or [0])


def _shape(layout: Layout, separator: str, source: Source, name: str) -> tuple[bool, bool]:
    """Whether `separator` splits the rows into cells, and into no more than the header has."""
    sample = layout.sample
    if separator == _NONE:
        cells = [line.cells[0] for line in sample]
        # "1 250.5", "2 310.0" and "3 905.1" are numbered rows rather than thousands.
        numbers = not _numbered(cells, " ") and 2 * numerals.how_many(cells) > len(cells)
        dates = 2 * sum(is_value(cell) and " " not in cell for cell in cells) > len(cells)
        return numbers or (dates and not any("," in cell for cell in cells)), True
    if layout.header is not None:
        filled = [max(i for i, cell in enumerate(line.cells) if cell) + 1 for line in sample]
        if len(layout.names) == 1 and _width(sample) > 1 and max(filled) == 1:
            return True, True
        return len(layout.names) > 1, median_high(filled or [0]) <= len(layout.names)
    if separator == "," and _is_one_column(sample, source, name):
        return False, False
    return _width(sample) > 1, True


def _numbered(cells: Sequence[str], separator: str) -> bool:
    firsts = [cell.partition(separator)[0] for cell in cells if separator in cell]
    return len(firsts) > 1 and any(
        firsts == [str(start + i) for i in range(len(cells))] for start in (0, 1)
    )


def _is_one_column(sample: Sequence[Line], source: Source, name: str) -> bool:
    """Whether rows such as 935,4 with no header are one number each, rather than two."""
    cells = [",".join(line.cells) for line in sample]
    if any("," in cell for line in sample for cell in line.cells) or _numbered(cells, ","):
        return False
    if numerals.how_many(cells) < len(cells) - (len(cells) > 10):
        return False
    ragged = len({len(line.cells) for line in sample}) > 1
    only_a_number = r"^[-−(]|,0[0-9]|\..*,"
    if source.decimal == "," or ragged or any(re.search(only_a_number, cell) for cell in cells):
        return True
    raise InputError(
        f"{name}, row {sample[0].number}: {quote(cells[0])} could be one number or two. "
        "Set 'separator: none' or 'separator: comma'."
    )


def _with_row_names(layout: Layout, head: Sequence[str]) -> Layout:
    """Allow for R's write.table, whose header leaves out the column of quoted row numbers."""
    rows = layout.sample[:20]
    if rows and all(
        len(line.cells) == len(layout.names) + 1 and re.match(r'"[0-9]+"', head[line.number - 1])
        for line in rows
    ):
        return replace(layout, names=["", *layout.names])
    return layout


def _blocks(pieces: Iterator[bytes], separator: str, grid: Grid, name: str) -> Iterator[Block]:
    layout = grid.layout
    limit = len(layout.names)
    width = max(limit, _width(layout.sample))
    if separator == "," and width > limit:
        # With a comma at the end of each line, a decimal comma would spill into a nameless column.
        limit = max((i + 1 for i, title in enumerate(layout.names) if title), default=limit)
    # Programs may leave out remarks at the end of a row, but a lost number shifts the others.
    ends_in_values = limit > 2 and limit - 1 in value_columns(layout.sample)
    row, held, typed = layout.start, b"", grid.pointed
    for piece, n_lines in _bounded(pieces, width):
        piece, n_lines, held = held + piece, n_lines + held.count(b"\n"), b""
        if separator == " ":
            piece = b"\n".join(b" ".join(line.split()) for line in piece.split(b"\n"))
        split = partial(_split_fast, piece, n_lines, separator, width, row)
        size = 2 * len(piece) + 16 * n_lines * width
        block = parse_cache.kept(name, (piece, separator, width, row), size, split)
        # Numbers are quicker and smaller than their text. The first rows stay text, for the checks.
        if block is None and typed and row > layout.start:
            block = split(typed)
            typed = typed if block else frozenset()
        block = block or split()
        if block is None:
            try:
                block, held = _split_carefully(piece, separator, width, row)
            except _OpenQuoteError as error:
                raise error.explained(name) from None
        row += n_lines - held.count(b"\n")
        check_size(name, rows=row - 2)
        frame = block.frame
        spilt = [pl.col(column) for column in frame.columns[limit:]]
        if ends_in_values and (short := _short_rows(block, piece, separator, limit)):
            spilt.append(pl.when(pl.int_range(pl.len()).is_in(short)).then(pl.lit("short")))
        if spilt:
            uneven = pl.concat_str(spilt, ignore_nulls=True).str.strip_chars().alias(UNEVEN)
            frame = frame.select(*frame.columns[:limit], uneven)
        yield block._replace(frame=frame)
    if held:
        raise _OpenQuoteError(row).explained(name)


def _short_rows(block: Block, piece: bytes, separator: str, width: int) -> list[int]:
    """The indices of the rows of `block`, made from `piece`, with fewer than `width` cells."""
    last = block.frame[str(width - 1)]
    ends_blank = (last.fill_null("") == "").arg_true().to_list() if last.dtype == pl.String else []
    lines = piece.split(b"\n") if ends_blank else []
    own = ((i, lines[block.rows[i] - block.rows[0]]) for i in ends_blank)
    mark = separator.encode()
    return [
        i
        for i, line in own
        if line.count(mark) < width - 1 and line.strip(mark + b' \t"') and not line.count(b'"') % 2
    ]


def _bounded(pieces: Iterator[bytes], width: int) -> Iterator[tuple[bytes, int]]:
    """Each piece and its lines, halved where short lines under a wide header would fill memory."""
    for piece in pieces:
        n_lines = count_byte(piece, b"\n")
        if n_lines > 1 and n_lines * width > _BLOCK_CELLS:
            cut = piece.rfind(b"\n", 0, len(piece) // 2) + 1 or piece.find(b"\n") + 1
            yield from _bounded(iter([piece[:cut], piece[cut:]]), width)
        elif piece:
            yield piece, n_lines


def _split_fast(
    piece: bytes,
    n_lines: int,
    separator: str,
    width: int,
    row: int,
    typed: frozenset[int] = frozenset(),
) -> Block | None:
    """The piece's rows, unless it is irregular or a `typed` cell is not a finite number."""
    mark = separator.encode()
    if b'"' in piece and (count_byte(piece, b'"') % 2 or (mark != b" " and mark + b' "' in piece)):
        return None
    # A first line of the right width keeps Polars from taking the width from an odd row.
    try:
        frame = pl.read_csv(
            mark.join([b"0"] * width) + b"\n" + piece,
            has_header=False,
            separator=separator,
            schema={str(i): pl.Float64 if i in typed else pl.String for i in range(width)},
        ).slice(1)
    except pl.exceptions.PolarsError:
        return None
    if frame.height != n_lines or (width == 1 and b'""\n' in piece):
        return None
    if any(frame[str(i)].has_nulls() or not math.isfinite(frame[str(i)].sum()) for i in typed):
        return None
    has_words = bool(np.frombuffer(piece, np.uint8).max() >= ord("A"))
    return Block(frame, np.arange(row, row + n_lines, dtype=np.uint32), has_words)


def _split_carefully(piece: bytes, separator: str, width: int, row: int) -> tuple[Block, bytes]:
    """The piece's rows, and the lines of a last row whose quoted cell goes on in the next piece."""
    lines = [line + "\n" for line in piece.decode().split("\n")]
    # The last of `lines` is an added empty one. A record of its own shows every quote closed.
    *records, (last, _) = _records(lines, separator, row)
    for line, span in records:
        own = lines[line.number - row : line.number - row + span]
        if span > 1 and _are_rows(own, separator, width):
            raise _OpenQuoteError(line.number)
        if width == 1 and own[0] == '""\n':
            # This is how pandas writes a missing value, so it is no empty row.
            line.cells[0] = '""'
        if len(line.cells) > width:
            line.cells[width:] = ["".join(line.cells[width:])]
    block = text_block([line for line, _ in records], width + 1)
    return block, "".join(lines[last.number - row : -1]).encode()


def _are_rows(lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether the lines of one record are whole rows, which a stray quote has joined."""
    rows = [line.replace('"', "").strip().split(separator) for line in lines if line.strip()]
    return len(rows) > 1 and all(
        len(cells) >= width and any(is_value(cell.strip()) for cell in cells) for cells in rows
    )

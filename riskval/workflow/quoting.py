"""Results in the team's own text: {{ID.FIELD}} prints as the report prints that figure."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from riskval.errors import InputError, did_you_mean
from riskval.report import Figure, Heading, Strong, Table, numbers
from riskval.report import markdown as md
from riskval.report.blocks import STATUS_WORDS, Content, Passage, Rich, as_plain
from riskval.report.model import Section

_Text = TypeVar("_Text", str, str | None)
_QUOTED = re.compile(r"\{\{\s*([A-Za-z0-9][\w-]*)\.([^{}<>\n]+?)\s*\}\}")
# The same in a passage, whose marks are written as character references.
_ESCAPED = re.compile(r"&#123;&#123;[^\n\[\]]*?&#125;&#125;")
# The fields of riskval's own results that are amounts, and those that are shares.
_AMOUNTS = """
scr scr_low scr_high own_funds before after base mean loss modelled unexplained total value
standalone contributions diversification by_cause values
"""
_SHARES = """
ratio ratio_low ratio_high target after_stress change net_change absolute_change opening threshold
tolerance tolerated alpha error seed_error bootstrap_error probability unexplained_share benefit
"""


class Quoter:
    """Fills in the figures of these `sections`, each with its results and its currency."""

    def __init__(self, sections: Sequence[tuple[Section, Mapping[str, Any], str | None]]) -> None:
        self.sections = {own[0].id: own for own in sections}
        # What looks like a quotation, but names no analysis.
        self.unknown: list[str] = []

    def text(self, text: _Text, where: str) -> _Text:
        if text is None:
            return None
        return _QUOTED.sub(lambda match: self._figure(match, where), text)

    def block(self, block: Content, where: str) -> Content:
        def cell(text: Rich) -> Rich:
            if isinstance(text, Strong):
                return Strong(self.text(text.text, where))
            return self.text(text, where) if isinstance(text, str) else text

        def unescaped(match: re.Match[str]) -> str:
            typed = html.unescape(match[0])
            return match[0] if (said := self.text(typed, where)) == typed else md.escape(said)

        match block:
            case Passage():
                return Passage(_ESCAPED.sub(unescaped, block.markup))
            case Heading():
                return replace(block, text=self.text(block.text, where))
            case Figure():
                return replace(block, caption=self.text(block.caption, where))
            case Table():
                return replace(
                    block,
                    caption=self.text(block.caption, where),
                    header=[self.text(name, where) for name in block.header],
                    rows=[[*map(cell, row)] for row in block.rows],
                )
        return block

    def _figure(self, match: re.Match[str], where: str) -> str:
        name, path = match[1], match[2].split(".")
        if name not in self.sections:
            hint = did_you_mean(name, self.sections)
            self.unknown.append(f"{where} quotes {match[0]}, but no analysis has that id.{hint}")
            return match[0]
        section, results, currency = self.sections[name]
        found = section.finding
        status, verdict = STATUS_WORDS[found.status].lower(), found.verdict.lower()
        value: Any = {**results, "status": status, "verdict": verdict, "headline": found.headline}
        for step in path:
            if step not in (known := _parts(value)):
                raise InputError(
                    f"{where} quotes {match[0]}, but there is no '{step}'."
                    f"{did_you_mean(step, known)} There are "
                    f"{numbers.listed(list(known), most=40) or 'no further parts'}."
                )
            value = known[step]
        if isinstance(value, dict | list) or value is None:
            raise InputError(f"{where} quotes {match[0]}, which is no single figure.")
        return _printed(value, path, section, currency)


def _parts(value: Any) -> dict[str, Any]:
    """What a result holds by name, or a list by its positions from 1."""
    if isinstance(value, list):
        return {str(number): item for number, item in enumerate(value, 1)}
    return value if isinstance(value, dict) else {}


def _printed(value: Any, path: Sequence[str], section: Section, currency: str | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    # Its own name says what it is, or else that of what holds it, as in standalone.Market.
    known = [step for step in path[-2:] if step in (_AMOUNTS + _SHARES).split()]
    is_share = bool(known) and known[-1] in _SHARES.split()
    cell = _in_a_table(value, section)
    if cell is None and is_share:
        if round(value, 6) == value:
            return numbers.level(value)
        return numbers.percent(value, sign="change" in path[-1])
    if cell is None:
        is_whole = float(value).is_integer()
        cell = numbers.number(value, 0 if is_whole else numbers.decimals(None, value))
    if not known or is_share or cell.endswith("%"):
        return cell
    return numbers.with_currency(cell, currency)


def _in_a_table(value: float, section: Section) -> str | None:
    """The first cell of the section that stands for just this figure."""
    for table in (block for block in section.blocks if isinstance(block, Table)):
        for row, column, exact in table.exact:
            if exact.values[0] == value and exact.second != "to" and not float(value).is_integer():
                shown = as_plain(table.rows[row][column]).partition("\N{NO-BREAK SPACE}±")[0]
                return f"{shown.removesuffix('%')}%" if exact.format.endswith("%") else shown
    return None

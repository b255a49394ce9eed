"""The one reader of the lists that a team keeps: findings, judgements, limitations and reviews.

A spec gives such a list itself, or names a table with a row for each item.
"""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Discriminator, Field, Tag, TypeAdapter, ValidationError, field_validator

from riskval.base.words import quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs import Amount, Model, Number, Text
from riskval.inputs.specs.checking import sentence
from riskval.inputs.tables.lists import Listing, ListSource, read_list

_NUMBER = TypeAdapter(Number)


def _amount_or_words(given: Any) -> str:
    with suppress(ValidationError):
        _NUMBER.validate_python(given)
        return "an amount"
    return "an amount" if isinstance(given, dict) else "words"


Impact = Annotated[
    Annotated[Amount, Tag("an amount")] | Annotated[str, Tag("words")],
    Discriminator(_amount_or_words),
]


class ListFile(ListSource):
    """A table with a row for each item. The usual headers are recognised."""

    # What a row is, and what it is called.
    _item: ClassVar[type[Model]]
    _noun: ClassVar[str]
    # The headers by which each key is known, in order of preference, without case or punctuation.
    _headers: ClassVar[Mapping[str, str]]
    _needed: ClassVar[tuple[str, ...]] = ("title",)
    # The keys that are dates. The first is the one that makes an item overdue.
    _dates: ClassVar[tuple[str, ...]] = ()

    columns: dict[Text, Text] = Field(
        default_factory=dict,
        description="The header of any key that is not recognised, as {title: Feststellung}. "
        "{due: none} says that the table has no such column.",
    )

    @field_validator("columns")
    @classmethod
    def _keys_are_known(cls, columns: dict[str, str]) -> dict[str, str]:
        for key in sorted(columns.keys() - cls._headers.keys()):
            hint = did_you_mean(key, cls._headers) or f" The keys are {quotes([*cls._headers])}."
            raise ValueError(f"A {cls._noun} has no key '{key}'.{hint}")
        return columns

    def read(self, base: Path, today: datetime.date | None = None) -> tuple[Any, ...]:
        """The items. `today` is the report's date."""
        stated = {key: name for key, name in self.columns.items() if name.casefold() != "none"}
        headers = {
            key: names.split(", ")
            for key, names in self._headers.items()
            if key in stated or key not in self.columns
        }
        table = read_list(self, base, headers, stated, needed=self._needed)
        rows = self._rows(table)
        self._interpret(rows, table, today or datetime.date.today())
        items = tuple(self._checked(keys, table, at) for at, keys in enumerate(rows))
        for key in self._dates[:1]:
            if table.other_dates and key not in self.columns and not any(r[key] for r in rows):
                raise InputError(
                    f"{table.where} has dates under {quotes(table.other_dates)}, but no due date "
                    f"was found, so no {self._noun} could be overdue. Name their column, as with "
                    f"'columns: {{{key}: {table.other_dates[0]}}}', or set 'columns: "
                    f"{{{key}: none}}'."
                )
        try:
            refuse_repeated_ids(items, self._noun)
        except ValueError as error:
            raise InputError(f"{table.where}: {error}") from None
        return items

    def _rows(self, table: Listing) -> list[dict[str, Any]]:
        """Each row's cells by key: dates, any effect as an amount, and the rest as text."""
        dates, amounts = {key: table.dates(key) for key in self._dates}, _impacts(table)
        rows = []
        for at in range(table.rows):
            keys: dict[str, Any] = {k: text for k in self._headers if (text := table.text(k, at))}
            for key in (key for key in self._needed if key not in keys):
                raise InputError(
                    f"{table.place(key, at)} is blank. If the row is no {self._noun}, name it in "
                    "'skip_rows'."
                )
            keys |= {key: column[at] for key, column in dates.items()}
            rows.append(keys if amounts[at] is None else keys | {"scr_impact": amounts[at]})
        return rows

    def _interpret(self, rows: list[dict[str, Any]], table: Listing, today: datetime.date) -> None:
        """Turn the team's words in the `rows` into the values of the keys."""

    def _checked(self, keys: Mapping[str, Any], table: Listing, at: int) -> Model:
        try:
            return self._item.model_validate(
                {key: value for key, value in keys.items() if key in self._item.model_fields}
            )
        except ValidationError as error:
            problem = error.errors()[0]
            key = str([*problem["loc"], self._needed[0]][0])
            raise InputError(f"{table.place(key, at)}: {sentence(problem)}") from None


def list_or_table(given: Any) -> str:
    return "a table" if isinstance(given, dict | str | ListFile) else "a list"


def refuse_repeated_ids(items: Iterable[Any], noun: str) -> None:
    ids = Counter(one.id.casefold() for one in items if getattr(one, "id", None))
    for name, uses in ids.items():
        if uses > 1:
            raise ValueError(f"{uses} {noun}s have the id '{name}'; give each an id of its own.")


def _impacts(table: Listing) -> list[float | None]:
    """The impacts as amounts, unless some are percentages or words."""
    if not any("%" in table.text("scr_impact", at) for at in range(table.rows)):
        with suppress(InputError):
            return table.numbers("scr_impact")
    return [None] * table.rows


def meaning(table: Listing, key: str, at: int, meanings: Mapping[str, str]) -> str:
    text = table.text(key, at)
    # Lists are often numbered so as to sort: "1 - High".
    word = " ".join(re.sub(r"^\d\W+|\W+", " ", text).casefold().split())
    for meaning, words in meanings.items():
        if word in words.split(", "):
            return meaning
    raise InputError(
        f"{table.place(key, at)} has {quote(text)}, whose meaning is not clear. Write one of "
        f"{quotes(list(meanings))}."
    )

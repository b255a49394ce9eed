"""What a spec says about a file (`Source`), and how the file was then read (`Reading`)."""

import codecs
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from riskval.base.words import listed, named, quote
from riskval.inputs.specs.fields import Count, FilePath, Model, Number, Text

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}


def _spellings(meanings: dict[str, str]) -> BeforeValidator:
    return BeforeValidator(lambda value: meanings.get(str(value).strip().casefold(), value))


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _one_or_several(value: Any) -> Any:
    names = as_list(value)
    if not names or any(isinstance(name, dict | list | tuple | None) for name in names):
        raise ValueError("Give a column's name, or a list of names such as [year, trial].")
    return names[0] if len(names) == 1 else tuple(names)


_Decimal = Annotated[
    Literal[".", ","],
    _spellings({"point": ".", "dot": ".", "comma": ","}),
    WithJsonSchema({"enum": [".", ",", "point", "comma"]}),
]
_DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"],
    _spellings(
        {order: order for order in ("dmy", "mdy", "ymd")}
        | {"day_first": "dmy", "month_first": "mdy", "year_first": "ymd"}
    ),
]
_Header = Annotated[
    Annotated[Count, Field(ge=0)],
    _spellings({"none": "0", "no": "0", "false": "0", "yes": "1", "true": "1"}),
    WithJsonSchema({"type": ["integer", "string", "boolean"]}),
]
_Row = Annotated[Count, Field(ge=1, le=2**31)]
_Rows = Annotated[
    tuple[_Row, ...],
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["array", "integer"], "items": {"type": "integer"}}),
]
_Values = Annotated[
    tuple[Text, ...],
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["array", "string", "number", "boolean"]}),
]


# One column's name, or a list of them.
Columns = Annotated[
    Text | tuple[Text, ...],
    BeforeValidator(_one_or_several),
    WithJsonSchema({"type": ["string", "number", "array"]}),
]


def as_names(columns: str | Sequence[str] | None) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns or ())


class Source(Model):
    """A file of data. The keys beside `file` are needed only where the file leaves a doubt."""

    model_config = ConfigDict(json_schema_extra={"type": ["object", "string"]})
    _header_is_one_row: ClassVar[bool] = False
    # Whether the columns may be times, so that the header holds numbers.
    _runs_across: ClassVar[bool] = False

    file: FilePath = Field(
        description="CSV or other delimited text (also gzipped), a workbook (xlsx, xlsb, xls or "
        "ods), Parquet or .npy, relative to the spec."
    )
    sheet: Text | None = Field(None, description="The name of the workbook's sheet.")
    encoding: Text | None = Field(
        None, description="The encoding of a text file, such as utf-8 or windows-1250."
    )
    separator: Text | None = Field(
        None, description="comma, semicolon, tab, pipe, space, none (one column) or a character."
    )
    decimal: _Decimal | None = Field(None, description="The decimal mark: point or comma.")
    date_order: _DateOrder | None = Field(
        None, description="The order of day, month and year in dates such as 01/02/2026."
    )
    header: _Header | None = Field(
        None,
        description="The number of the row with the column names, or none. Without a header, "
        "the columns are called 1, 2, 3 and so on.",
    )
    last_row: _Row | None = Field(None, description="The number of the last row of data.")
    skip_rows: _Rows = Field((), description="The numbers of rows that are not data.")
    total_rows: Literal["auto", "none"] = Field(
        "auto", description="none says that rows which look like totals are data."
    )
    empty_rows: Literal["auto", "skip"] = Field(
        "auto", description="skip says that the empty rows of a one-column file are not data."
    )
    filter: dict[Text, _Values] = Field(
        default_factory=dict,
        description="Use only the rows where each named column has this value, or one of these.",
    )
    scale: Annotated[Number, Field(gt=0)] = Field(
        1, description="A factor for the values, such as 0.01 for per cent or 1000 for thousands."
    )
    missing: Literal["refuse", "skip"] = Field(
        "refuse", description="skip leaves out rows whose value is blank or a marker such as N/A."
    )

    @model_validator(mode="before")
    @classmethod
    def _bare_file(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str | PathLike) else data

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            # Unlike a look-up, this also refuses codecs that are not for text, such as zip.
            "a".encode(name)
            if codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape"):
                return name
        except (LookupError, ValueError):
            pass
        raise ValueError(
            f"{quote(name)} is not a known encoding. Common ones are utf-8, utf-16, "
            "windows-1252 (Western Europe) and windows-1250 (Central Europe)."
        )

    @field_validator("separator")
    @classmethod
    def _one_character(cls, name: str | None) -> str | None:
        if name is None:
            return None
        name = (SEPARATORS | {"\\t": "\t", "none": "none"}).get(name.casefold(), name)
        if name == "none" or (len(name) == 1 and name.isascii() and name not in '"\r\n\0'):
            return name
        raise ValueError(f"Give one character, or one of {', '.join(SEPARATORS)} and none.")


class Reading(BaseModel):
    """How one file was read: what `riskval check` and a report's provenance appendix show."""

    model_config = ConfigDict(frozen=True)

    file: str
    name: str
    sha256: str
    size: int
    rows: int
    # Whether it is one of riskval's examples, or an unchanged copy of one.
    synthetic: bool = False
    details: tuple[tuple[str, str], ...] = ()
    unused: tuple[str, ...] = ()

    def facts(self) -> list[tuple[str, str]]:
        """A label and plain text for the format, the columns used and the rows skipped."""
        return list(self.details)

    def telling(self, row: str, figures: str = "") -> "Reading":
        """With what one `row` was taken to be, and `figures` that the file's owner would know."""
        told = [("One row", row), ("Figures", figures)] if figures else [("One row", row)]
        return self.model_copy(update={"details": (*self.details, *told)})


_recordings: ContextVar[tuple[list[Reading], ...]] = ContextVar("recordings", default=())


@contextmanager
def recording() -> Iterator[list[Reading]]:
    """A block that collects its readings, however deep the call that reads a file."""
    readings: list[Reading] = []
    _recordings.set((*_recordings.get(), readings))
    try:
        yield readings
    finally:
        _recordings.set(tuple(other for other in _recordings.get() if other is not readings))


@contextmanager
def unrecorded() -> Iterator[None]:
    """A block for a first look at a file, which is then read in earnest."""
    token = _recordings.set(())
    try:
        yield
    finally:
        _recordings.reset(token)


def record(reading: Reading) -> Reading:
    for readings in _recordings.get():
        readings.append(reading)
    return reading


def as_read(what: str, sources: Sequence[Source], summed: str = "") -> str:
    """A sentence on where `what` came from. Without a column, it is the sum of the `summed`."""
    columns = list(dict.fromkeys(filter(None, (getattr(one, "column", None) for one in sources))))
    if any(getattr(one, "sum_of", ()) for one in sources):
        summed = "the risks"
    if columns:
        what += f", from column{'s' if len(columns) > 1 else ''} {named(columns, most=3)}"
    else:
        what += f", as the sum of {summed}" if summed else ", from the only column of values"
    filters = {(column, kept) for one in sources for column, kept in one.filter.items()}
    chosen = [f"“{column}” is {' or '.join(kept[:4])}" for column, kept in sorted(filters)]
    return f"{what}, where {listed(chosen, most=3)}." if chosen else f"{what}."

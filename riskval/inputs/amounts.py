"""An amount of a spec: a typed number, or one cell of a file.

A cell is read while its spec is checked. So all that follows, a notebook included, sees a number.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from riskval.base.caveats import Caveat, holding
from riskval.inputs.sources import Reading
from riskval.inputs.specs.fields import Number
from riskval.inputs.tables.cell import Cell, read_cell

# The context of `model_dump` in which an amount from a file is written as its cell.
WITH_CELLS = {"cells": True}


class StatedAmount(float):
    """An amount that knows its `cell`, if it was not typed, and how that was read."""

    cell: Cell | None = None
    reading: Reading | None = None
    caveats: tuple[Caveat, ...] = ()


@dataclass
class _Folder:
    base: Path
    read: dict[str, tuple[float, Reading, list[Caveat]]] = field(default_factory=dict)


_folder: ContextVar[_Folder | None] = ContextVar("folder", default=None)


@contextmanager
def reading_cells(base: Path) -> Iterator[None]:
    """A block in which cells are read from `base`, each of them once.

    Outside it, a cell that records what a run `found` stands for that, and needs no file.
    """
    token = _folder.set(_Folder(base))
    try:
        yield
    finally:
        _folder.reset(token)


def is_cell(given: Any) -> bool:
    """Whether a spec's value, which might also be a mapping of names, is meant as a cell."""
    return isinstance(given, dict) and "file" in given


def _validated(given: Any, as_number: core_schema.ValidatorFunctionWrapHandler) -> StatedAmount:
    if isinstance(given, StatedAmount):
        as_number(float(given))
        return given
    if not isinstance(given, dict):
        return StatedAmount(as_number(given))
    cell, folder = Cell.model_validate(given), _folder.get()
    if folder is None and cell.found is not None:
        amount = StatedAmount(as_number(cell.found))
    else:
        value, reading, caveats = _read(cell, folder or _Folder(Path()))
        amount = StatedAmount(as_number(value))
        amount.reading, amount.caveats = reading, tuple(caveats)
    amount.cell = cell
    return amount


def _read(cell: Cell, folder: _Folder) -> tuple[float, Reading, list[Caveat]]:
    if (key := cell.model_dump_json()) not in folder.read:
        with holding() as caveats:
            folder.read[key] = (*read_cell(cell, folder.base), caveats)
    return folder.read[key]


def _written(amount: float, how: core_schema.SerializationInfo) -> Any:
    cell = amount.cell if isinstance(amount, StatedAmount) else None
    if cell is None or how.context != WITH_CELLS:
        return float(amount)
    return cell.model_dump(mode="json", exclude_defaults=True) | {"found": float(amount)}


class OrCell:
    """Marks a number as an amount. It follows any bounds, which then hold for a cell too."""

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        written = core_schema.plain_serializer_function_ser_schema(_written, info_arg=True)
        return core_schema.no_info_wrap_validator_function(
            _validated, handler(source), serialization=written
        )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: core_schema.CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"anyOf": [handler(schema), {"type": "object", "required": ["file", "row"]}]}


Amount = Annotated[Number, OrCell]
PositiveAmount = Annotated[Number, Field(gt=0), OrCell]
NonNegativeAmount = Annotated[Number, Field(ge=0), OrCell]

"""The base of spec models, and field types that take values as people type them."""

import datetime
import math
import numbers
import os
import re
import unicodedata
from decimal import Decimal
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from riskval.base.words import listed, quote
from riskval.errors import did_you_mean
from riskval.inputs.cells import notation


class Model(BaseModel):
    """Base of spec models: frozen, and an unknown key is an error that suggests the near one."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, data: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        try:
            return handler(data)
        except ValidationError as error:
            problems = error.errors()
            if not any(problem["type"] == "extra_forbidden" for problem in problems):
                raise
        known = [field.alias or name for name, field in cls.model_fields.items()]
        details: list[InitErrorDetails] = []
        for problem in problems:
            kind, message = problem["type"], problem["msg"]
            if kind == "extra_forbidden":
                hint = did_you_mean(problem["loc"][-1], known)
                hint = hint or f" The keys here are {listed(known, most=40)}."
                kind, message = "unknown_key", f"This key is not known.{hint}"
            reworded = PydanticCustomError(kind, message, problem.get("ctx"))
            details.append({"type": reworded, "loc": problem["loc"], "input": problem["input"]})
        raise ValidationError.from_exception_data(cls.__name__, details)


def _refuse(value: object, wanted: str) -> ValueError:
    if value is None:
        return ValueError(f"It has no value; give {wanted}.")
    if isinstance(value, dict | list | tuple):
        found = "a set of keys" if isinstance(value, dict) else "a list"
        return ValueError(f"It should be {wanted}, not {found}.")
    return ValueError(f"{quote(value)} is not {wanted}.")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | numbers.Real | datetime.date):
        return str(value)
    if isinstance(value, dict | list):
        raise ValueError(f"{_refuse(value, 'text')} Put text with ': ', [ or {{ in quotes.")
    raise _refuse(value, "text")


def _composed(value: object) -> str:
    # macOS may store é as two characters, which few fonts place well.
    return unicodedata.normalize("NFC", _text(value))


def _decimal(value: object, wanted: str, *, comma: str | None = None) -> Decimal:
    """`value` exactly. In a spec a point is the decimal mark wherever it can be.

    `comma` says what the comma of 1,234 is, "decimal" or "thousands"; without it, that is refused.
    """
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise _refuse(value, wanted)
    readings = notation.read_number(str(value))
    if len(set(readings.values())) > 1 and "," in str(value):
        if comma is None:
            raise ValueError(
                f"{quote(value)} is ambiguous: write {readings['.']} or {readings[',']}."
            )
        return readings["," if comma == "decimal" else "."]
    number = readings.get(".", readings.get(","))
    if number is None or not math.isfinite(number):
        raise _refuse(value, wanted)
    return number


def _number(value: object) -> float:
    return float(_decimal(value, "a number"))


def _count(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value.strip()):
        digits = value.strip().replace(".", "")
        raise ValueError(f"{quote(value)} is ambiguous: write {digits}, with no point.")
    number = _decimal(value, "a whole number", comma="thousands")
    if number != number.to_integral_value():
        raise _refuse(value, "a whole number")
    return int(number)


def _share(value: object) -> float:
    wanted = "a share such as 0.05 or 5%"
    if isinstance(value, str) and value.strip().endswith(("%", "％")):
        return float(_decimal(value.strip()[:-1], wanted, comma="decimal").scaleb(-2))
    number = _decimal(value, wanted, comma="decimal")
    if abs(number) >= 1:
        raise ValueError(
            f"A bare {number:f} is ambiguous: write {number:f}% or, if you mean it, "
            f"{number.scaleb(2):f}%."
        )
    return float(number)


def _dump_share(value: float) -> float | str:
    return float(value) if abs(value) < 1 else f"{Decimal(repr(value)).scaleb(2):f}%"


def _date(value: object) -> datetime.date:
    if isinstance(value, datetime.date):
        return value.date() if isinstance(value, datetime.datetime) else value
    wanted = "a date such as 2026-12-31"
    if not isinstance(value, str | int):
        raise _refuse(value, wanted)
    dates = sorted(set(notation.read_date(str(value)).values()))
    if not dates:
        raise _refuse(value, wanted)
    if len(dates) > 1:
        raise ValueError(f"{quote(value)} is ambiguous: write {' or '.join(map(str, dates))}.")
    return dates[0]


def _flag(value: object) -> bool:
    word = str(value).strip().casefold()
    if word in ("true", "yes", "on", "y", "1"):
        return True
    if word in ("false", "no", "off", "n", "0"):
        return False
    raise _refuse(value, "true or false")


def _file_path(value: object) -> str:
    text = _text(os.fspath(value) if isinstance(value, os.PathLike) else value).strip(" ")
    # Windows' "Copy as path" adds the quotes; its Properties dialog adds the direction mark.
    text = text.strip('"\u202a\u202c')
    if not text:
        raise _refuse(None, "a file name")
    if re.search(r"[\x00-\x1f\x85\u2028\u2029]", text):
        raise ValueError(
            "The file name holds a control character. In double quotes a backslash starts an "
            "escape such as \\n: use single quotes or forward slashes."
        )
    return text


def _schema(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types)})


Text = Annotated[str, BeforeValidator(_composed), _schema("string", "number", "boolean")]
Number = Annotated[float, BeforeValidator(_number), _schema("number", "string")]
Count = Annotated[int, BeforeValidator(_count), _schema("integer", "string")]
Share = Annotated[
    float, BeforeValidator(_share), PlainSerializer(_dump_share), _schema("number", "string")
]
Date = Annotated[datetime.date, BeforeValidator(_date), _schema("string", "integer")]
Flag = Annotated[bool, BeforeValidator(_flag), _schema("boolean", "string")]
FilePath = Annotated[str, BeforeValidator(_file_path), WithJsonSchema({"type": "string"})]

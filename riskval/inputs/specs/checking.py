"""pydantic's errors as one message in plain words."""

import re
from collections.abc import Sequence
from itertools import filterfalse
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from riskval.base.words import counted, quote
from riskval.errors import InputError, did_you_mean
from riskval.inputs.specs.documents import Document, Location

M = TypeVar("M", bound=BaseModel)

_MOST_PROBLEMS = 30
_SHAPES = {
    "model_type": "a set of keys, each written as 'key: value'",
    "model_attributes_type": "a set of keys, each written as 'key: value'",
    "dict_type": "a set of keys, each written as 'key: value'",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
}
_TYPES = {"int": "a whole number", "float": "a number", "bool": "true or false", "date": "a date"}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(
    model_class: type[M],
    data: Any,
    *,
    where: str,
    document: Document | None = None,
    prefix: Location = (),
) -> M:
    """`data` as a `model_class`, or one InputError that lists every problem.

    `where` names the file, and `prefix` is the location of `data` within `document`.
    """
    try:
        return model_class.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
    found: dict[str, int] = {}
    for problem in filterfalse(_follows_from_another, problems):
        loc = (*prefix, *_keys(problem, data))
        line = document.line(loc) if document else None
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in loc)
        place = ", ".join(filter(None, [where, f"line {line}" if line else "", path.lstrip(".")]))
        found[f"{place}: {sentence(problem)}"] = line or 0
    raise listing(where, sorted(found, key=found.__getitem__))


def listing(where: str, messages: Sequence[str]) -> InputError:
    """One error for all the problems of a file. It keeps them apart as `problems`."""
    lines = [f"- {message}" for message in messages[:_MOST_PROBLEMS]]
    if len(messages) > _MOST_PROBLEMS:
        lines.append(f"- and {len(messages) - _MOST_PROBLEMS:,} more.")
    listed = "\n".join([f"{where} has {counted(len(messages), 'problem')}:", *lines])
    error = InputError(messages[0] if len(messages) == 1 else listed)
    error.problems = tuple(messages)
    return error


def _follows_from_another(problem: ErrorDetails) -> bool:
    """A default that was not made as a key is wrong, or a list that is short of its wrong items."""
    if problem["type"] == "too_short" and isinstance(problem["input"], list | tuple):
        return bool(len(problem["input"]) >= problem["ctx"]["min_length"])
    return problem["type"] == "default_factory_not_called"


def _keys(problem: ErrorDetails, data: Any) -> Location:
    """The problem's location without the labels that pydantic adds for the members of a union."""
    keys: list[str | int] = []
    parts = problem["loc"][:-1] if problem["type"] == "missing" else problem["loc"]
    for part in parts:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            keys.append(part)
            data = data[part]
    return tuple(keys)


def sentence(problem: ErrorDetails) -> str:
    """The problem in riskval's own words."""
    kind, value, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "missing":
        return f"The key {quote(problem['loc'][-1])} is missing."
    if kind == "union_tag_not_found" and not isinstance(value, dict):
        kind = "model_type"
    if kind == "union_tag_not_found":
        return f"The key {context['discriminator']} is missing."
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        choices = context.get("expected") or context["expected_tags"]
        value = context.get("tag", value)
        if value is None:
            return f"It has no value; give one of {choices}."
        hint = did_you_mean(value, re.findall(r"'([^']*)'", choices))
        return f"{quote(value)} is not one of {choices}.{hint}"
    if kind in _SHAPES:
        if value is None:
            return f"It is empty, and should be {_SHAPES[kind]}."
        shapes: dict[type, str] = {dict: "a set of keys", list: "a list"}
        return f"It should be {_SHAPES[kind]}, not {shapes.get(type(value)) or quote(value)}."
    if kind == "too_short":
        return f"It needs at least {counted(context['min_length'], 'item')}."
    if kind == "too_long":
        return f"It has {len(value):,} items, and the limit is {context['max_length']:,}."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"It must be {words} {_figure(context[bound])}, and is {_figure(value)}."
    if kind not in ("value_error", "unknown_key"):
        noun = next(
            (noun for start, noun in _TYPES.items() if kind.startswith(start)), "allowed here"
        )
        return "It has no value." if value is None else f"{quote(value)} is not {noun}."
    message = problem["msg"].removeprefix("Value error, ")
    return message if message.endswith((".", "?")) else f"{message}."


def _figure(value: object) -> str:
    return quote(value)[1:-1].removesuffix(".0")

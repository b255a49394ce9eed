"""The kinds of analysis, each an entry point whose name is the kind and whose object is its model.

Each folder of `riskval.kinds` is one, with its model as `SPEC`. Other packages add theirs to the
group of that name. A kind is imported only when it is used, so a broken one stops no other.
"""

import pkgutil
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import get_args

from riskval.base.resources import KINDS
from riskval.errors import InputError
from riskval.spec.analysis import Analysis

GROUP = "riskval.kinds"
BUILT_IN = tuple(module.name for module in pkgutil.iter_modules([str(KINDS)]))


@cache
def _plug_ins() -> tuple[EntryPoint, ...]:
    return tuple(sorted(entry_points(group=GROUP), key=lambda point: (point.name, point.value)))


def names() -> list[str]:
    """The name of every kind."""
    return list(dict.fromkeys([*BUILT_IN, *(point.name for point in _plug_ins())]))


def exists(kind: object) -> bool:
    return kind in BUILT_IN or kind in names()


def _entry_point(kind: str) -> EntryPoint:
    points = [] if kind in BUILT_IN else [point for point in _plug_ins() if point.name == kind]
    if not points:
        return EntryPoint(kind, f"{GROUP}.{kind}:SPEC", GROUP)
    first, *others = points
    if others:
        rivals = " and ".join(map(_provider, (first, *others)))
        raise InputError(f"The kind '{kind}' comes from both {rivals}. Uninstall all but one.")
    return first


def _provider(point: EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else "riskval"


def package(kind: str) -> dict[str, str]:
    """The name and version of the plug-in behind a kind; nothing for a built-in one."""
    found = _entry_point(kind).dist
    return {found.name: found.version} if found else {}


@cache
def model(kind: str) -> type[Analysis]:
    """The spec model of a kind. An InputError says why a plug-in's cannot be used."""
    point = _entry_point(kind)
    try:
        found = point.load()
        if not (isinstance(found, type) and issubclass(found, Analysis)):
            raise TypeError(f"{point.value} is no subclass of riskval.plugin.Analysis")
        if get_args(found.model_fields["kind"].annotation) != (kind,):
            raise TypeError(f"its field 'kind' must have the type Literal['{kind}']")
        if not found.shipped_notebook().is_file():
            raise FileNotFoundError(f"it has no notebook {kind}.ipynb beside its module")
        if point.dist:
            found.model_json_schema()
    except (Exception, SystemExit) as error:  # a plug-in's code may raise anything
        if not point.dist:
            raise
        raise InputError(
            f"The kind '{kind}' of the plug-in {_provider(point)} is broken: "
            f"{type(error).__name__}: {error}."
        ) from None
    return found


def class_of(kind: str) -> type[Analysis]:
    """The model of a kind that a stored run names. One that is gone or broken has the defaults."""
    with suppress(InputError):
        if exists(kind):
            return model(kind)
    return Analysis


def tools(wanted: str) -> list[str]:
    """The validation tools of the kinds. No further kind is imported once `wanted` is found."""
    found = [Analysis.default_tool]
    for kind in names():
        if wanted in found:
            break
        found.append(class_of(kind).default_tool)
    return [*dict.fromkeys(found)]


def survey() -> tuple[dict[str, type[Analysis]], list[str]]:
    """The kinds that work, and a sentence for each plug-in's that does not."""
    working, problems = {}, []
    for kind in names():
        try:
            working[kind] = model(kind)
        except InputError as error:
            problems.append(str(error))
    return working, problems + [
        f"The kind '{point.name}' of the plug-in {_provider(point)} is ignored: riskval has its "
        "own."
        for point in _plug_ins()
        if point.name in BUILT_IN
    ]

"""Writes the API reference from the docstrings; ``make reference`` runs it."""

import dataclasses
import inspect
import re
import runpy
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import riskval

ROOT = Path(__file__).resolve().parents[1]
NOTICE = (
    "<!-- Written by docs/api.py from the code. Run `make reference` instead of editing it. -->"
)
INTRODUCTION = """\
`help()` shows the same text. [The Python API](../python.md) is the overview. An example takes for
granted `import numpy as np` and the names of its own page.

| A type in `help()` | Stands for |
|---|------|
| `ArrayLike` | A list, a NumPy array, or a pandas or Polars series. |
| `Floats` | A NumPy array of float64. |
| `Seed` | A whole number, a NumPy `Generator` or `SeedSequence`, or `None`. |
| `PerRun` | One array for all runs, one for each, or `None`. |
| `Rich` | A string, or a list of strings, `Strong` and `Ref`. |
"""


def public() -> dict[str, dict[str, Any]]:
    """By module, the names that tests/test_public_api.py holds fixed."""
    listed = runpy.run_path(str(ROOT / "tests" / "test_public_api.py"))
    found = {}
    for name in listed["MODULES"].split():
        module = import_module(f"riskval.{name}")
        names = listed["INPUTS"].split() if name == "inputs" else module.__all__
        found[module.__name__] = {key: getattr(module, key) for key in names}
    return found


def is_constructed(cls: type) -> bool:
    """Whether users call the class themselves, as they do a measure, a block or `Forecasts`."""
    made = cls.__module__.startswith(("riskval.measures", "riskval.report"))
    return dataclasses.is_dataclass(cls) and (made or cls.__name__ == "Forecasts")


def members(cls: type) -> dict[str, Any]:
    """The public methods and properties that `cls` adds; an override is described in its base."""
    return {
        name: getattr(cls, name)
        for name, member in vars(cls).items()
        if (name == "__call__" or not name.startswith("_"))
        and isinstance(member, property | classmethod | staticmethod | type(members))
        and not any(name in vars(base) for base in cls.__mro__[1:])
        and not issubclass(cls, BaseModel)
    }


def parameters(thing: Any) -> list[inspect.Parameter]:
    """Those that a caller gives, so neither `self` nor the tag of a block."""
    hidden = ("self", "type") if inspect.isclass(thing) else ("self",)
    return [p for p in inspect.signature(thing).parameters.values() if p.name not in hidden]


def sections(thing: Any) -> dict[str, str]:
    """A numpydoc docstring by heading, with the text before the first under ""."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    titles = ["", *parts[1::2]]
    return {title: text.strip("\n") for title, text in zip(titles, parts[::2], strict=True)}


def entries(section: str) -> list[tuple[list[str], str, str]]:
    """The names, the type and the description of each entry."""
    found = []
    for head, text in re.findall(r"^(\S.*)((?:\n(?: .*|$))*)", section, flags=re.M):
        names, _, kind = head.partition(" : ")
        found.append((names.split(", "), kind, " ".join(text.split())))
    return found


def _prose(text: str) -> str:
    """Outside code, a formula's stars and brackets must not read as markup."""
    return re.sub(
        r"(`+)(.+?)\1|[*\\]|<(?=[A-Za-z/])",
        lambda found: f"`{found[2]}`" if found[1] else f"\\{found[0]}",
        text,
        flags=re.S,
    ).replace("::\n", ":\n")


def _call(name: str, thing: Any) -> str:
    bare = [p.replace(annotation=p.empty) for p in parameters(thing)]
    arguments = str(inspect.Signature(bare))[1:-1]
    if len(name + arguments) > 76:
        # Lines break between arguments only.
        joined = re.sub(r"\w+\(.*?\)|\(.*?\)", lambda found: found[0].replace(" ", "\0"), arguments)
        lines = textwrap.fill(joined, 74, break_long_words=False).replace("\0", " ")
        arguments = f"\n{textwrap.indent(lines, '    ')}\n"
    return f"```py\n{name}({arguments})\n```"


def _docstring(thing: Any, anchors: dict[str, str]) -> Iterator[str]:
    for title, text in sections(thing).items():
        if title == "Examples" and ">>>" in text:
            yield "**Examples**"
            for part in text.split("\n\n"):
                yield f"```pycon\n{part}\n```" if part.startswith(">>>") else _prose(part)
        elif title in ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"):
            items = []
            for names, kind, meaning in entries(text):
                head = ", ".join(f"`{name}`" for name in names)
                if title == "Returns" and (own := set(names[0].split()) & set(anchors)):
                    head = f"[{head}]({anchors[min(own)]})"
                if kind:
                    head += f" ({_prose(kind)})"
                items.append(f"- {head}: {_prose(meaning)}" if meaning else f"- {head}")
            yield from (f"**{title}**", "\n".join(items))
        else:
            yield f"**{title}.** {_prose(text)}" if title else _prose(text)


def _class(name: str, cls: type, anchors: dict[str, str]) -> Iterator[str]:
    if is_constructed(cls):
        yield _call(name, cls)
    yield from _docstring(cls, anchors)
    if any(field.description for field in getattr(cls, "model_fields", {}).values()):
        inherited = getattr(cls.__base__, "model_fields", {})
        yield f"**Parameters**{f', beside those of `{cls.__base__.__name__}`' * bool(inherited)}"
        own = {key: field for key, field in cls.model_fields.items() if key not in inherited}
        yield "\n".join(
            f"- `{key}`: {_prose(field.description or '')}" for key, field in own.items()
        )
    elif not is_constructed(cls):
        told = [n for names, _, _ in entries(sections(cls).get("Attributes", "")) for n in names]
        fields = getattr(cls, "__dataclass_fields__", None) or getattr(cls, "model_fields", {})
        if rest := [f"`{key}`" for key in fields if key not in told and key[0] != "_"]:
            yield f"**{'Other fields' if told else 'Fields'}:** {', '.join(rest)}."
    for key, member in members(cls).items():
        yield f"### `{name}.{key}`"
        if not isinstance(member, property):
            yield _call(name.lower() if key == "__call__" else key, member)
        yield from _docstring(member, anchors)


def _heading(name: str, thing: Any) -> str:
    return f"class `{name}`" if inspect.isclass(thing) else f"`{name}`"


def _anchor(name: str, thing: Any) -> str:
    return f"#{'class-' * inspect.isclass(thing)}{name.lower()}"


def _in_order(names: dict[str, Any]) -> dict[str, Any]:
    """Functions, then classes, and no constants or type aliases."""
    chosen = [(k, v) for k, v in names.items() if inspect.isroutine(v) or inspect.isclass(v)]
    return dict(sorted(chosen, key=lambda item: (inspect.isclass(item[1]), item[0].lower())))


def _page(package: str, modules: dict[str, dict[str, Any]]) -> str:
    parts = [f"# riskval.{package}", NOTICE, _prose(sections(import_module(min(modules)))[""])]
    if constants := [
        f"`{module}.{name}`"
        for module, names in modules.items()
        for name in names
        if name not in _in_order(names)
    ]:
        parts.append(f"**Constants and types:** {', '.join(constants)}.")
    for module, names in modules.items():
        anchors = {name: _anchor(name, thing) for name, thing in _in_order(names).items()}
        for name, thing in _in_order(names).items():
            path = f"riskval.{name}" if name in riskval.__all__ else f"{module}.{name}"
            parts.append(f"## {_heading(name, thing)}")
            if inspect.isclass(thing):
                parts += _class(name, thing, anchors)
            else:
                parts += [_call(path, thing), *_docstring(thing, anchors)]
    return "\n\n".join(filter(None, parts)) + "\n"


def files() -> dict[Path, str]:
    """A page for each package, and their index."""
    packages: dict[str, dict[str, dict[str, Any]]] = {}
    rows = []
    for module, names in public().items():
        package = module.split(".")[1]
        packages.setdefault(package, {})[module] = names
        links = [f"[`{n}`]({package}.md{_anchor(n, t)})" for n, t in _in_order(names).items()]
        rows.append(f"- **[{module}]({package}.md):** {', '.join(links)}")
    pages = {package: _page(package, modules) for package, modules in packages.items()}
    rows.sort(key=lambda row: row.partition("]")[0])
    pages["index"] = "\n\n".join(["# API reference", NOTICE, "\n".join(rows), INTRODUCTION])
    return {ROOT / "docs" / "api" / f"{name}.md": text for name, text in pages.items()}

"""The public surface, listed so that a change to it is deliberate.

A line of data/public_api.txt is changed or removed only with an upgrade step in CHANGELOG.md. After
any change to the surface, run this file as a script to write the list again.
"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import riskval
from riskval.cli.commands import app
from riskval.spec import kinds
from riskval.spec.schema import schema

LISTING = Path(__file__).parent / "data" / "public_api.txt"
MODULES = "measures change estimators backtest premium workflow notebook report report.plots inputs"
MODULES += " report.numbers studies estimators.survey plugin validation parts testing"
# The rest of riskval.inputs serves the spec's own models.
INPUTS = "Reading Run ScenarioSource Source Table read_runs read_table"


def arguments(name, function):
    yield name
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name != "self":
            place = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else position
            default = "" if p.default is p.empty else f"={p.default!r}"
            yield f"{name}({place}: {p.name}{default})"


def members(name, thing):
    if inspect.isfunction(thing):
        yield from arguments(name, thing)
        return
    yield name
    if not inspect.isclass(thing) or issubclass(thing, BaseException | BaseModel):
        return
    if dataclasses.is_dataclass(thing):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(thing) if f.name[0] != "_")
        if name.startswith(("riskval.measures", "riskval.report")):
            yield from arguments(name, thing)
    for key, member in vars(thing).items():
        if not key.startswith("_") and isinstance(member, property):
            yield f"{name}.{key}"
        elif not key.startswith("_") and callable(getattr(member, "__func__", member)):
            yield from arguments(f"{name}.{key}", getattr(thing, key))


def surface():
    yield from (f"riskval.{name}" for name in riskval.__all__ if getattr(riskval, name))
    for module in (import_module(f"riskval.{name}") for name in MODULES.split()):
        for name in INPUTS.split() if module.__name__ == "riskval.inputs" else module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    for kind in kinds.BUILT_IN:
        names = import_module(f"riskval.kinds.{kind}").__all__
        yield from (f"riskval.kinds.{kind}.{name}" for name in names if name != "SPEC")
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"riskval {name} {option}" for p in command.params for option in p.opts)
        yield f"riskval {name}"
    whole = schema()
    for name, model in {"Spec": whole, **whole["$defs"]}.items():
        for key, field in model.get("properties", {}).items():
            default = "required" if key in model.get("required", []) else field.get("default")
            yield f"spec {name}.{key} = {default}"


def test_the_public_surface_is_the_listed_one():
    listed, found = set(LISTING.read_text("utf-8").splitlines()), set(surface())
    assert not listed - found, "Removed or changed; programs rely on these."
    assert not found - listed, "New; list them if they are meant to stay for good."


if __name__ == "__main__":
    LISTING.write_bytes("".join(f"{line}\n" for line in sorted(set(surface()))).encode())

"""Every public name is documented in numpydoc form, and `help()` shows a readable signature.

Functions, methods, and the classes that users construct need:

- Parameters, which names each parameter and no other;
- Returns, unless it is a class or is annotated to return None;
- Raises, if a ``raise`` can be reached from it through riskval's functions;
- Examples, with a doctest, which may be marked ``+SKIP``. For a method, the class's will do if it
  calls the method.

A sentence is enough for a property, a method without parameters, any other class, and the names
that `riskval.report.sections` exports. An override has the docstring of its base.
"""

import ast
import builtins
import doctest
import inspect
import re
import runpy
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import BaseModel

from riskval import errors

ROOT = Path(__file__).parents[1]
api = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/api.py")))
UNREADABLE = re.compile(
    r" at 0x|\b(?:Union|Optional|Annotated)\[|\b(?:numpy|typing|collections|riskval)\.|\b_[A-Z]"
)


def surface():
    """The name, the thing, its class if it is a member, and whether it needs the sections."""
    for module, names in api.public().items():
        for name, thing in names.items():
            if inspect.isclass(thing):
                yield f"{module}.{name}", thing, None, api.is_constructed(thing)
                for key, member in api.members(thing).items():
                    full = callable(member) and bool(api.parameters(member))
                    yield f"{module}.{name}.{key}", member, thing, full
            elif inspect.isroutine(thing):
                yield f"{module}.{name}", thing, None, True


SURFACE = list(surface())


def can_raise(thing, owner=None, seen=None):
    """Whether `thing` has a ``raise``, or calls by name something of riskval's that has."""
    seen = set() if seen is None else seen
    if inspect.isclass(thing):
        makers = (getattr(thing, name, None) for name in ("__init__", "__post_init__"))
        return any(can_raise(maker, thing, seen) for maker in makers)
    function = inspect.unwrap(getattr(thing, "__func__", thing))
    if not inspect.isfunction(function) or function in seen:
        return False
    seen.add(function)
    if not Path(function.__code__.co_filename).is_relative_to(Path(errors.__file__).parent):
        return False
    scope = function.__globals__ | {"self": owner, "cls": owner}
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))):
        if isinstance(node, ast.Raise):
            return True
        if isinstance(node, ast.Call):
            first, *rest = ast.unparse(node.func).split(".")
            home, called = None, scope.get(first)
            for name in rest:
                home, called = called, getattr(called, name, None)
            if can_raise(called, home, seen):
                return True
    return False


def faults(thing, owner=None):
    sections = api.sections(thing)
    told = {title: api.entries(sections.get(title, "")) for title in ("Parameters", "Raises")}
    named = [name.lstrip("*\\") for names, _, _ in told["Parameters"] for name in names]
    wanted = [parameter.name for parameter in api.parameters(thing)]
    if sorted(named) != sorted(wanted):
        yield f"Parameters should name each once: {sorted(set(named) ^ set(wanted)) or named}"
    gives = inspect.signature(thing).return_annotation not in (None, "None")
    if gives and not inspect.isclass(thing) and not sections.get("Returns"):
        yield "no Returns"
    if not told["Raises"] and can_raise(thing, owner):
        yield "no Raises"
    for name in (name for names, _, _ in told["Raises"] for name in names):
        if not hasattr(errors, name) and not hasattr(builtins, name):
            yield f"{name} is no exception"
    yield from (f"{n} not described" for part in told.values() for n, _, text in part if not text)
    shared = api.sections(owner).get("Examples", "") if owner else ""
    examples = shared if f".{thing.__name__}(" in shared else sections.get("Examples", "")
    if not doctest.DocTestParser().get_examples(examples):
        yield "no Examples"


@pytest.mark.parametrize(("name", "thing", "owner", "full"), SURFACE, ids=[s[0] for s in SURFACE])
def test_a_public_name_is_documented(name, thing, owner, full):
    summary = api.sections(thing)[""]
    # A dataclass without a docstring is given its signature for one.
    assert summary and not summary.startswith(f"{name.rpartition('.')[2]}("), "no docstring"
    if full and (found := list(faults(thing, owner))):
        pytest.fail(f"{name}: {'; '.join(found)}", pytrace=False)


def test_help_shows_readable_signatures():
    unreadable = [
        name
        for name, thing, _, _ in SURFACE
        if callable(thing)
        # pydantic writes the signature of a model, with its validators in it.
        and not (inspect.isclass(thing) and issubclass(thing, BaseModel))
        and UNREADABLE.search(str(inspect.signature(thing)))
    ]
    assert not unreadable, f"`from __future__ import annotations` mends {unreadable}"


def test_the_checks_find_what_is_missing():
    def bare(losses: np.typing.ArrayLike, level=object()):  # noqa: B008
        """A summary.

        Parameters
        ----------
        losses, alpha
            Described.
        """

    assert list(faults(bare)) == [
        "Parameters should name each once: ['alpha', 'level']",
        "no Returns",
        "no Examples",
    ]
    assert all(UNREADABLE.search(str(p)) for p in api.parameters(bare))
    measures = api.public()["riskval.measures"]
    assert can_raise(measures["ProportionalOdds"]) and not can_raise(measures["Mean"])


def test_the_site_lists_every_page_of_the_reference_and_no_stale_one():
    pages = set(api.files())
    assert set((ROOT / "docs/api").glob("*.md")) == pages
    site = (ROOT / "_quarto.yml").read_text("utf-8")
    assert {ROOT / name for name in re.findall(r"docs/api/\w+\.md", site)} == pages

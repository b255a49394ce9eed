"""The code of a team's notebook: how it differs from a kind's own, and whether it has changed.

Comments, layout and the division into cells do not count. Nor do defaults that the spec replaces.
"""

import ast
import difflib
import hashlib
import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from riskval.execution.imports import Imports
from riskval.spec import kinds, method
from riskval.spec.analysis import Analysis
from riskval.spec.python_warnings import without_folders

Notebook = Mapping[str, Any]
_COMPUTE, _KEYS = "analysis.compute(", "keys = analysis.spec"
_START = re.compile(r"\bstart\((?:kind=)?'(\w+)'")
_SECRET = re.compile(
    r"(?i)(?<=://)[^/@\s]+(?=@)|(?P<name>(?:password|passwd|pwd|secret|token|api_?key)\w*'?\]?"
    r" ?[=:] ?)(?:'[^']*'|\"[^\"]*\"|[^\s;&'\"]+)"
)


def edits(analysis: Analysis, notebook: Notebook) -> list[tuple[bool, str]]:
    """The lines that a copy of a kind's notebook adds (True) or lacks (False), fit for a report."""
    if not analysis.notebook or not (kind := _kind_copied(analysis, notebook)):
        return []
    keys = {*kind.model_fields, "seed"}
    shipped = json.loads(kind.shipped_notebook().read_bytes())
    ours = [*_code(notebook, keys)]
    if _COMPUTE in "\n".join(ours):
        shipped = _in_short(shipped)
    theirs = [*_code(shipped, keys)]
    if not any(re.search(r"\bkeys\.", line) for line in ours):
        theirs, ours = ([line for line in code if line != _KEYS] for code in (theirs, ours))
    differences = [*difflib.unified_diff(theirs, ours, n=0)][2:]
    return [(line[0] == "+", _fit_to_print(line[1:])) for line in differences if line[0] != "@"]


def _in_short(notebook: Notebook) -> Notebook:
    """With one call of `compute` for the cells of the method, as that runs the same cells."""
    cells = notebook["cells"]
    at = [n for n, cell in enumerate(cells) if method.TAG in cell["metadata"].get("tags", ())]
    if not at:
        return notebook
    call = {"cell_type": "code", "metadata": {}, "source": f"result = {_COMPUTE}loaded)"}
    return {"cells": [*cells[: at[0]], call, *cells[at[-1] + 1 :]]}


def fingerprint(analysis: Analysis, notebook: Notebook) -> str | None:
    """Of the team's code and the loose modules that it imports; None if it is just the kind's."""
    if not analysis.written_by_the_team and not edits(analysis, notebook):
        return None
    replaced = analysis.notebook_parameters(1, None)
    code = [*_code(notebook, replaced), *sorted(Imports.of(notebook).modules.values())]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()


def _kind_copied(analysis: Analysis, notebook: Notebook) -> type[Analysis] | None:
    """A copy may also run as a notebook of one's own. Its call of `start` then names the kind."""
    if not analysis.written_by_the_team:
        return type(analysis)
    named = _START.search("\n".join(_code(notebook, ())))
    return kinds.model(named[1]) if named and kinds.exists(named[1]) else None


def _code(notebook: Notebook, replaced: Collection[str]) -> Iterator[str]:
    for cell in notebook["cells"]:
        tags, source = cell["metadata"].get("tags", ()), "".join(cell["source"])
        if cell["cell_type"] != "code" or "injected-parameters" in tags:
            continue
        try:
            statements = ast.parse(source).body
        except SyntaxError:
            # The cell has IPython's own commands.
            yield from (line for line in source.splitlines() if line.strip()[:1] not in ("", "#"))
            continue
        for statement in statements:
            if not ("parameters" in tags and _is_default(statement, replaced)):
                yield from filter(None, ast.unparse(statement).splitlines())


def _is_default(statement: ast.stmt, names: Collection[str]) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)], value=value) if name in names:
            with suppress(ValueError, TypeError):
                ast.literal_eval(value)
                return True
    return False


def _fit_to_print(line: str) -> str:
    """A report is published, so it shows no folder and nothing that is called a password."""
    return _SECRET.sub(lambda found: f"{found['name'] or ''}…", without_folders(line))

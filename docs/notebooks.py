"""Writes the parameters of each kind's notebook from its keys; ``make reference`` runs it.

Above `MARK`, the parameters cell holds the notebook's example. The rest of that cell, and the table
before it, come from the kind's class.
"""

import ast
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from riskval._resources import NOTEBOOKS
from riskval.execution.outputs import teaching_tag
from riskval.spec import kinds

MARK = "# The other keys, at their defaults.\n"
OPENING = """\
## Parameters

These are the keys of the kind `{kind}`. Any files that they name here are synthetic.

| Parameter | Meaning |
|---|---|
"""
SEED = "With `id`, it fixes every random draw, so that a rerun gives the same figures."


def _written(kind: str, meaning: Callable[[dict[str, Any]], str]) -> dict[str, Any]:
    model = kinds.model(kind)
    notebook = json.loads(model.shipped_notebook().read_bytes())
    cells = notebook["cells"]
    [at] = [i for i, cell in enumerate(cells) if "parameters" in cell["metadata"].get("tags", ())]
    example = "".join(cells[at]["source"]).partition(MARK)[0].strip()
    given = [line.targets[0].id for line in ast.parse(example).body]  # type: ignore[attr-defined]
    keys = [key for key in model.model_fields if key not in {*model.outside_notebook, *given}]
    defaults = {
        key: kind if key == "id" else model.model_fields[key].get_default(call_default_factory=True)
        for key in keys
    } | {"seed": 1}
    lines = [f"{key} = {_literal(value)}" for key, value in defaults.items()]
    source = f"{example}\n\n{MARK}".lstrip() + "\n".join(lines)
    cells[at]["source"] = source.splitlines(keepends=True)
    fields = model.model_json_schema()["properties"] | {"seed": {"description": SEED}}
    rows = [f"| `{key}` | {meaning(fields[key])} |" for key in (*given, *defaults)]
    cells[at - 1]["source"] = (OPENING.format(kind=kind) + "\n".join(rows)).splitlines(True)
    return notebook


def _literal(value: Any) -> str:
    """As Ruff would format it."""
    plain = to_jsonable_python(value)
    text = repr(plain).replace("'", '"')
    if len(text) < 80:
        return text
    return "[\n" + "".join(f"    {_literal(item)},\n" for item in plain) + "]"


def files(meaning: Callable[[dict[str, Any]], str]) -> dict[Path, str]:
    """Each notebook, with a tag on every cell that teaches the method."""
    notebooks = {kind: _written(kind, meaning) for kind in kinds.BUILT_IN if kind != "notebook"}
    notebooks["starter"] = json.loads((NOTEBOOKS / "starter.ipynb").read_bytes())
    for cell in (cell for notebook in notebooks.values() for cell in notebook["cells"]):
        if cell["cell_type"] == "markdown":
            cell["metadata"]["tags"] = [teaching_tag(cell)]
    return {
        NOTEBOOKS / f"{name}.ipynb": json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
        for name, notebook in notebooks.items()
    }

"""Writes the parameters of each kind's notebook from its keys; ``make reference`` runs it.

Above `MARK`, the parameters cell holds the keys of the kind's example.yml. The rest of that cell,
and the table before it, come from the kind's class.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from riskval.base.resources import NOTEBOOKS
from riskval.execution.outputs import teaching_tag
from riskval.spec import kinds
from riskval.spec.example import example_of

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
    given = example_of(kind).keys
    keys = [key for key in model.model_fields if key not in {*model.outside_notebook, *given}]
    defaults = {
        key: kind if key == "id" else model.model_fields[key].get_default(call_default_factory=True)
        for key in keys
    } | {"seed": 1}
    source = f"{_assignments(given)}\n\n{MARK}".lstrip() + _assignments(defaults)
    cells[at]["source"] = source.splitlines(keepends=True)
    fields = model.model_json_schema()["properties"] | {"seed": {"description": SEED}}
    rows = [f"| `{key}` | {meaning(fields[key])} |" for key in (*given, *defaults)]
    cells[at - 1]["source"] = (OPENING.format(kind=kind) + "\n".join(rows)).splitlines(True)
    return notebook


def _assignments(keys: dict[str, Any]) -> str:
    return "\n".join(_literal(f"{key} = ", to_jsonable_python(v), "") for key, v in keys.items())


def _literal(opening: str, value: Any, indent: str) -> str:
    """As Ruff would format it: on one line if that fits, and else an item on each."""
    line = indent + opening + _in_a_line(value)
    if len(line) < 100 or not isinstance(value, dict | list):
        return line
    if isinstance(value, dict):
        items, ends = [(f"{_in_a_line(key)}: ", item) for key, item in value.items()], "{}"
    else:
        items, ends = [("", item) for item in value], "[]"
    body = "".join(f"{_literal(*item, indent + '    ')},\n" for item in items)
    return f"{indent}{opening}{ends[0]}\n{body}{indent}{ends[1]}"


def _in_a_line(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_in_a_line(k)}: {_in_a_line(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_in_a_line, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def files(meaning: Callable[[dict[str, Any]], str]) -> dict[Path, str]:
    """Each notebook, with a tag on every cell that teaches the method."""
    notebooks = {kind: _written(kind, meaning) for kind in kinds.BUILT_IN if example_of(kind)}
    notebooks["starter"] = json.loads((NOTEBOOKS / "starter.ipynb").read_bytes())
    for cell in (cell for notebook in notebooks.values() for cell in notebook["cells"]):
        if cell["cell_type"] == "markdown":
            cell["metadata"]["tags"] = [teaching_tag(cell)]
    return {
        NOTEBOOKS / f"{name}.ipynb": json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
        for name, notebook in notebooks.items()
    }

"""What a user's notebook declares, read without running it."""

import ast
import json
from contextlib import suppress
from pathlib import Path

from riskval.errors import InputError
from riskval.inputs.files.access import open_file


def declared_parameters(path: Path) -> list[str]:
    """The names in the cell tagged 'parameters'. A file that is no Python notebook is refused."""
    nodes = ast.walk(_parameters_cell(path))
    names = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    return list(dict.fromkeys(names))


def numeric_defaults(path: Path) -> dict[str, float]:
    """Those of them whose default is a plain number."""
    found = {}
    for line in _parameters_cell(path).body:
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
            target = line.targets[0] if isinstance(line, ast.Assign) else line.target
            with suppress(ValueError, TypeError):
                value = ast.literal_eval(line.value)
                if isinstance(target, ast.Name) and type(value) in (int, float):
                    found[target.id] = value
    return found


def _cells(path: Path) -> list[tuple[list[str], str]]:
    """The tags and the source of each code cell."""
    with open_file(path) as stream:
        content = stream.read()
    try:
        notebook = json.loads(content.decode("utf-8-sig"))
        language = notebook["metadata"].get("kernelspec", {}).get("language", "python").lower()
        cells = [
            (list(cell["metadata"].get("tags", [])), "".join(cell["source"]))
            for cell in notebook["cells"]
            if cell["cell_type"] == "code"
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path.name} is no Jupyter notebook, or it is damaged.") from None
    if language != "python":
        raise InputError(f"{path.name} is written in {language}; riskval runs Python notebooks.")
    return cells


def _parameters_cell(path: Path) -> ast.Module:
    source = next((source for tags, source in _cells(path) if "parameters" in tags), "")
    # IPython's magics are not Python.
    lines = ["" if line.startswith(("%", "!")) else line for line in source.splitlines()]
    try:
        return ast.parse("\n".join(lines))
    except SyntaxError as error:
        raise InputError(
            f"{path.name}, parameters cell, line {error.lineno}: {error.msg}."
        ) from None

"""Writes all that follows from the code: references, the schema and the notebooks' parameters."""

import json
import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from riskval.base.resources import THEME
from riskval.inputs import Source
from riskval.rendering.word import reference_document
from riskval.report import bibliography
from riskval.report.model import Control
from riskval.spec import kinds
from riskval.spec.analysis import Analysis
from riskval.spec.schema import SCHEMA, schema, schema_text

ROOT = Path(__file__).resolve().parents[1]
INTRODUCTION = """\
# Spec reference

<!-- Written by docs/reference.py from the code. Run `make reference` instead of editing it. -->

A spec is a YAML file. Paths are relative to it, and an unknown key is an error. A share may be
written `0.05` or `5%`, and an amount may be a cell of a file. [The model](model.md) supplies many
keys that are required below. [Input files and specs](inputs.md) has the forms of values and the
keys that every file takes, and [the measures](methods/estimates.md) have short spellings such as
`es(99%)`.

For completion in an editor, `riskval init` writes `spec.schema.json` beside the spec and names it
in the spec's first line. `riskval schema` prints the same schema.
"""


def page() -> str:
    whole = schema()
    definitions, seen = whole["$defs"], {"Source"}
    common = set(Analysis.model_fields)
    parts = [INTRODUCTION, "## The report\n", *_section(whole, {"analyses"}, definitions, seen)]
    parts += ["## Every analysis\n", _table(Analysis.model_json_schema(), set())]
    first = ["scr_change", "change_log", "model_drift", "risk_measures", "backtest", "premium"]
    for kind in dict.fromkeys([*first, *kinds.names()]):
        model = definitions[kinds.model(kind).__name__]
        parts += [f"## `{kind}`\n", model["description"].partition("\n\n")[0] + "\n"]
        parts += _section(model, common, definitions, seen, omit=common)
    return "\n".join(parts)


def _section(
    model: dict[str, Any],
    closed: set[str],
    definitions: dict[str, Any],
    seen: set[str],
    omit: frozenset[str] | set[str] = frozenset(),
) -> Iterator[str]:
    """A model's table, then one for each model within it that has not been shown."""
    yield _table(model, set(omit))
    keys = json.dumps(model["properties"])
    for name, inner in sorted(definitions.items(), key=lambda item: keys.find(f'/{item[0]}"')):
        users = [
            f"`{key}`"
            for key, field in model["properties"].items()
            if key not in closed and f'"#/$defs/{name}"' in json.dumps(field)
        ]
        if users and name not in seen and "properties" in inner:
            seen.add(name)
            file = set(Source.model_fields) if "file" in inner["properties"] else set()
            beside = ", beside the keys of every file" if file else ""
            yield f"Within {' and '.join(users)}{beside}:\n"
            yield from _section(inner, file, definitions, seen, omit=file)


def _table(model: dict[str, Any], omit: set[str]) -> str:
    rows = ["| Key | Default | Meaning |", "|---|---|------|"]
    for key, field in model["properties"].items():
        if key in omit:
            continue
        default = field.get("default")
        shown = "" if default in (None, []) else f"`{_yaml(default)}`"
        required = key in model.get("required", [])
        rows.append(f"| `{key}` | {'required' if required else shown} | {meaning(field)} |")
    return "\n".join(rows) + "\n"


def meaning(field: dict[str, Any]) -> str:
    """A key's description, with its choices and its largest value."""
    options = [field, *field.get("anyOf", []), field.get("items") or {}]
    text = field["description"]
    if choices := [f"`{choice}`" for option in options for choice in option.get("enum", [])]:
        text += f" Values: {', '.join(choices)}."
    bounds = [option.get(name) for option in options for name in ("maxItems", "maximum", "le")]
    if (most := max(filter(None, bounds), default=0)) > 1:
        text += f" At most {most:,}."
    return text


def _yaml(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace('"', "")


def filled(page: str, **parts: str) -> str:
    """A page of the manual, with each part between its two marks written anew."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for name, part in parts.items():
        start, end = f"<!-- {name}: written by `make reference` -->", f"<!-- end of {name} -->"
        text = f"{text[: text.index(start)]}{start}\n\n{part}\n\n{text[text.index(end) :]}"
    return text


def files() -> dict[Path, str]:
    api = runpy.run_path(str(ROOT / "docs" / "api.py"))["files"]()
    notebooks = runpy.run_path(str(ROOT / "docs" / "notebooks.py"))["files"](meaning)
    pages = {"spec.md": page(), "references.md": bibliography.manual_page()}
    tables = runpy.run_path(str(ROOT / "docs" / "caveat_tables.py"))
    pages |= {f"{n}.md": filled(f"{n}.md", tables=tables[n]()) for n in ("caveats", "doubts")}
    own = {ROOT / "docs" / name: text for name, text in pages.items()}
    return own | api | notebooks | {ROOT / "reports" / SCHEMA: schema_text()}


def kind_pages() -> tuple[dict[Path, str], dict[Path, str]]:
    """Each kind's page with the output of its example, and the pictures."""
    pages, pictures = {}, {}
    for kind, text, svg in runpy.run_path(str(ROOT / "docs" / "kind_examples.py"))["examples"]():
        path = ROOT / "docs" / "kinds" / f"{kind}.md"
        pages[path] = filled(f"kinds/{kind}.md", example=text)
        pictures |= {path.with_suffix(".svg"): svg} if svg else {}
    return pages, pictures


if __name__ == "__main__":
    for path, text in files().items():
        path.write_bytes(text.encode())
    pages, pictures = kind_pages()
    for path, text in (pages | pictures).items():
        path.write_bytes(text.encode())
    (THEME / "reference.docx").write_bytes(reference_document("#1F3A5F", "", Control(), None))

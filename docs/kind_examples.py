"""Runs each kind's example, for the output and the picture on its page."""

import json
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import riskval as rv
from riskval.execution.outputs import Outputs, collect
from riskval.report import Figure, Table
from riskval.report.blocks import STATUS_WORDS, as_plain
from riskval.spec.example import example_of

PAGES = Path(__file__).parent / "kinds"


def _currency(kind: str) -> str:
    """Claims and policies are in whole euros."""
    return "EUR" if kind in ("premium", "data_quality") else "EUR million"


def examples() -> Iterator[tuple[str, str, str | None]]:
    """Each kind with a page, the text of its example, and its picture as SVG if it has one."""
    analyses = {
        page.stem: {"kind": page.stem} | example_of(page.stem).keys
        for page in sorted(PAGES.glob("*.md"))
    }
    # As separate entities, the examples are not compared with each other.
    together = [
        keys | {"entity": kind, "currency": _currency(kind)} for kind, keys in analyses.items()
    ]
    spec = {"title": "Examples", "analyses": together}
    with tempfile.TemporaryDirectory() as folder:
        run = rv.run(spec, out=Path(folder, "run"), render=False, cache=False, jobs=None)
        for kind, keys in analyses.items():
            found = collect(json.loads((run.folder / "notebooks" / f"{kind}.ipynb").read_bytes()))
            figure = next((b for b in found.blocks if isinstance(b, Figure) and b.lead), None)
            yield kind, _text(keys, found, figure), figure and figure.content


def _text(keys: dict[str, Any], found: Outputs, figure: Figure | None) -> str:
    spec = {"title": "Example", "currency": _currency(keys["kind"]), "analyses": [keys]}
    text = yaml.safe_dump(
        spec, sort_keys=False, default_flow_style=None, allow_unicode=True, width=140
    )
    finding = found.record.finding
    said = f"**{STATUS_WORDS[finding.status]}.** {finding.headline}"
    parts = [
        "This spec runs as it stands, on synthetic data. Save it as `example.yml`, and type "
        "`riskval run example.yml`.",
        f"```yaml\n{text}```",
        "The report says:",
        textwrap.fill(said, 110, initial_indent="> ", subsequent_indent="> "),
    ]
    if figure:
        parts += [f"![{figure.alt}]({keys['kind']}.svg)", f"*{figure.caption}*"]
    else:
        parts += [_table(b) for b in found.blocks if isinstance(b, Table) and b.lead][:1]
    return "\n\n".join(parts)


def _table(table: Table) -> str:
    rows = [table.header, ["---"] * len(table.header), *table.rows]
    return "\n".join(f"| {' | '.join(map(as_plain, row))} |" for row in rows)

"""Writes the tables of the pages on caveats and doubts from the caveats' explanations."""

from collections.abc import Mapping

from riskval.base.explanations import Explanation, explained_in, shared
from riskval.spec import kinds


def _table(explained: Mapping[str, Explanation]) -> str:
    rows = ["| Name | What was seen | Does it withhold green? |", "|---|------|-----|"]
    for name, one in sorted(explained.items(), key=lambda item: not item[1].withholds):
        answer = f"{one.withholds}." if one.withholds else f"No. {one.green_stands}"
        rows.append(f"| `{name}` | {one.seen} | {answer} |")
    return "\n".join(rows)


def caveats() -> str:
    parts = ["## Of several kinds", _table({n: one for n, one in shared().items() if not one.fix})]
    for kind in kinds.BUILT_IN:
        if own := explained_in(kinds.model(kind).module_folder()):
            parts += [f"## Of `{kind}`", _table(own)]
    return "\n\n".join(parts)


def doubts() -> str:
    rows = [f"| `{name}` | {one.seen} | {one.fix} |" for name, one in shared().items() if one.fix]
    return "\n".join(["| Doubt | What was seen | What fixes it |", "|--|--------|----|", *rows])

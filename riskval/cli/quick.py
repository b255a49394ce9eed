"""The spec of a model-change report, written from a command's options."""

import re
from collections.abc import Mapping
from pathlib import Path

from riskval.base.words import listed, quotes
from riskval.cli.console import argument
from riskval.errors import InputError
from riskval.inputs import Source
from riskval.inputs.tables.reader import column_names
from riskval.spec.model import as_yaml
from riskval.system.folders import write

_MORE = """\
# Other keys that you may want:
#   at the top:       entity, valuation_date, document, opinion, chapters
#   in the analysis:  paired: false (for runs with different seeds), categories, commentary
#   beside a file:    sheet, decimal, weight, filter
"""


def require(
    files: Mapping[str, str], given: Mapping[str, str | None], keys: Mapping[str, tuple[str, str]]
) -> None:
    """If an option is missing, list the columns and the command to complete.

    `keys` gives each option's placeholder and meaning.
    """
    needed = {"values", "threshold"}
    if given["values"] == "own_funds":
        needed.add("current")
    if all(given[name] for name in (*needed, "column")):
        return
    lines, likely = [], {"current"} if not given["values"] else set()
    for file in dict.fromkeys(files.values()):
        names = column_names(Source(file=file), Path.cwd())
        if names:
            lines.append(f"The columns of {file} are {quotes(names, most=40)}.")
        if len(names) > 1 + bool(given["key"]):
            needed.add("column")
            likely.add("key")
    if not (lacking := [f"--{name}" for name in keys if name in needed and not given[name]]):
        return
    asked = {name: keys[name] for name in keys if name in needed | likely and not given[name]}
    words = [*map(argument, files.values())]
    for name, value in given.items():
        if name in asked:
            words.append(f"--{name} {asked[name][0].replace('|', '/')}")
        elif value:
            words.append(f"--{name} {argument(value)}")
    raise InputError(
        "\n".join(
            [
                f"riskval change needs {listed(lacking, most=12)}.",
                *lines,
                *(f"  --{name}: {meaning}" for name, (_, meaning) in asked.items()),
                "Complete this command:",
                f"  riskval change {' '.join(words)}",
            ]
        )
    )


def write_spec(files: Mapping[str, str], given: Mapping[str, str | None]) -> Path:
    """Write change.yml into the working folder, under the next name if that holds another spec."""

    def some(*names: str) -> dict[str, str | None]:
        return {name: given[name] for name in names if given[name]}

    runs = {side: {"file": file} | some("column", "current") for side, file in files.items()}
    analysis = {"id": "change", "kind": "scr_change", **runs, **some("values", "key", "threshold")}
    keys = {"title": "Model change", **some("currency"), "analyses": [analysis]}
    # A spec's values are kept as typed, so a number needs no quotes.
    text = re.sub(r"(?m)(current|threshold): '([\d.]+)'$", r"\1: \2", as_yaml(keys)) + _MORE
    for number in range(1, 1000):
        path = Path("change.yml" if number == 1 else f"change-{number}.yml")
        if not path.exists():
            write(path, text)
        if path.is_file() and path.read_bytes() == text.encode("utf-8", "replace"):
            return path
    raise InputError("This folder holds too many files called change-N.yml.")

"""Each kind at each status, against the snapshots of its words and tables, and of its results.

After a deliberate change, run the tests with RISKVAL_SNAPSHOTS=write, and read the difference.
"""

import json
import os
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib import pyplot

from riskval.archive.compare import OF_SEARCHES, compare
from riskval.report import Bullets, Figure, Table, plots
from riskval.report.blocks import as_plain
from riskval.spec import kinds
from riskval.studies import case_study, market_data
from tests.every_kind import CASES, example, three_steps

# The check of the methods needs a fault, or a missing package, to be anything but green.
CASES = CASES | {
    "method_check": CASES["method_check"]
    | {"red": {"studies": ["case_study"]}, "not_evaluated": {"studies": ["market_data"]}}
}
# These have a criterion in every spec; and a method or a sum is either right or wrong.
LACKING = {
    "calibration": {"not_evaluated"},
    "change_log": {"not_evaluated"},
    "method_check": {"amber"},
    "data_quality": {"amber", "not_evaluated"},
    "reinsurance": {"amber", "not_evaluated"},
}


@pytest.fixture(autouse=True)
def _captions_alone(monkeypatch):
    def finish(figure, id, caption, lead=False):
        pyplot.close(figure)
        return Figure(id, caption, "", lead=lead)

    monkeypatch.setattr(plots, "finish", finish)


def prose(block):
    if block is None:
        return []
    if isinstance(block, list):
        return [text for one in block for text in prose(one)]
    if isinstance(block, Table):
        rows = [
            "  " + " | ".join(map(as_plain, row)).strip() for row in (block.header, *block.rows)
        ]
        return [f"Table: {block.caption} {block.note}".strip(), *rows]
    if isinstance(block, Figure):
        return [f"Figure: {block.caption}"]
    return [*map(as_plain, block.items)] if isinstance(block, Bullets) else [as_plain(block.text)]


def words(section):
    finding = section.finding
    lines = [f"Headline: {finding.headline}"]
    lines += [f"{label}: {as_plain(text)}" for label, text in finding.facts()]
    return "\n".join([*lines, "", *prose([*section.blocks])]) + "\n"


def test_every_kind_has_a_case_for_every_status():
    assert set(CASES) == set(kinds.BUILT_IN) - {"notebook"}
    for kind, cases in CASES.items():
        assert {"green", "amber", "red", "not_evaluated"} - set(cases) <= LACKING.get(kind, set())


@pytest.mark.parametrize(("kind", "status"), [(k, s) for k in CASES for s in CASES[k]])
def test_the_words_and_results_are_those_of_the_snapshots(kind, status, monkeypatch):
    if kind == "method_check" and status != "green":
        sound = case_study.change_test
        monkeypatch.setattr(
            case_study, "change_test", lambda *a, **k: replace(sound(*a, **k), after=1.0)
        )
        monkeypatch.setattr(market_data, "find_spec", lambda name: None)
    result, section = three_steps(example(kind) | CASES[kind][status])
    assert (result.status, section.finding.status) == (status, status)
    path = Path(__file__).parent / kind / "snapshots" / f"{status}.txt"
    yardstick, figures = path.with_suffix(".json"), result.to_dict()
    if os.environ.get("RISKVAL_SNAPSHOTS") == "write":
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(words(section).encode())
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in figures.items())
        yardstick.write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())
    assert not [*compare("results", json.loads(yardstick.read_bytes()), figures, "", OF_SEARCHES)]
    assert words(section) == path.read_text("utf-8")

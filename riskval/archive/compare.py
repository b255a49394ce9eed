"""What changed from one run to another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import yaml

from riskval.archive.stored import SPEC, RunFolder, open_run
from riskval.errors import InputError
from riskval.inputs.files.access import open_file
from riskval.spec import kinds
from riskval.spec.analysis import Analysis

# Another processor or library rounds a sum differently, but far beyond the ninth digit.
_OF_SUMS = 1e-9
OF_SEARCHES = Analysis.machine_rounding


class _Absent:
    def __repr__(self) -> str:
        return "(absent)"


ABSENT = _Absent()


@dataclass(frozen=True)
class Difference:
    """One thing that differs. `topic` is verdicts, parameters, inputs, versions or figures."""

    topic: str
    key: str
    first: Any
    second: Any

    def __str__(self) -> str:
        digits = 6
        while digits < 15 and _shown(self.first, digits) == _shown(self.second, digits):
            digits += 3
        return f"{self.key}: {_shown(self.first, digits)} -> {_shown(self.second, digits)}"


def diff(first: str | PathLike[str], second: str | PathLike[str]) -> list[Difference]:
    """The differences between two run folders; where and when they ran is not one.

    Parameters
    ----------
    first, second : path
        The run folders.

    Returns
    -------
    list of Difference
        Each has a `topic`, a `key`, and the values `first` and `second`.

    Raises
    ------
    InputError
        One is no run folder, or is damaged.

    Examples
    --------
    >>> print(diff("runs/2025", "runs/2026")[0])  # doctest: +SKIP
    equity: immaterial (green) -> material (red)
    """
    runs = open_run(first), open_run(second)
    return [*between(runs[0], *map(_view, runs))]


def between(
    run: RunFolder, first: Mapping[str, Any], second: Mapping[str, Any]
) -> Iterator[Difference]:
    """The differences in each topic. The figures have the tolerance of their kind in `run`."""
    for topic in first:
        if topic != "figures":
            yield from compare(topic, first[topic], second[topic])
            continue
        for name in {**first[topic], **second[topic]}:
            kind = run.analyses[name].kind if name in run.analyses else ""
            figures = first[topic].get(name, ABSENT), second[topic].get(name, ABSENT)
            yield from compare(topic, *figures, name, kinds.class_of(kind).machine_rounding)


def outcomes(run: RunFolder) -> dict[str, dict[str, Any]]:
    """A run's verdicts and figures by analysis."""
    analyses = run.analyses.items()
    return {
        "verdicts": {name: f"{a.verdict.lower()} ({a.status})" for name, a in analyses},
        "judgements": {name: a.judgement.status for name, a in analyses if a.judgement},
        "figures": {name: a.results for name, a in analyses},
    }


def compare(
    topic: str, first: Any, second: Any, key: str = "", tolerance: float = _OF_SUMS
) -> Iterator[Difference]:
    """Every leaf in which two JSON values differ."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for name in {**first, **second}:
            inner = f"{key}.{name}" if key else str(name)
            pair = first.get(name, ABSENT), second.get(name, ABSENT)
            yield from compare(topic, *pair, inner, tolerance)
    elif isinstance(first, list) and isinstance(second, list):
        numbered = dict(enumerate(first, 1)), dict(enumerate(second, 1))
        yield from compare(topic, *numbered, key, tolerance)
    elif isinstance(first, float) and isinstance(second, float):
        if not math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance / 1000):
            yield Difference(topic, key, first, second)
    elif first != second:
        yield Difference(topic, key, first, second)


def _view(run: RunFolder) -> dict[str, Any]:
    manifest, found = run.manifest, outcomes(run)
    software = manifest.versions | {
        "riskval's code (SHA-256)": manifest.code_sha256[:16],
        "renderer": f"{manifest.renderer} ({manifest.renderer_version})"
        if manifest.renderer
        else None,
    }
    software |= {
        f"{o.notebook} (SHA-256)": o.notebook_sha256[:16] for o in manifest.analyses.values()
    }
    return {
        "verdicts": found["verdicts"]
        | {f"{name} (the team's judgement)": s for name, s in found["judgements"].items()},
        "parameters": _parameters(run),
        "inputs": {f"{file} (SHA-256)": sha256[:16] for file, sha256 in manifest.inputs.items()},
        "versions": software,
        "figures": found["figures"],
    }


def _parameters(run: RunFolder) -> dict[str, Any]:
    """The stored spec as plain data, with each analysis under its id, as -p names it."""
    path = run.folder / SPEC
    with open_file(path) as stream:
        try:
            keys = yaml.safe_load(stream)
            analyses = {analysis["id"]: analysis for analysis in keys.pop("analyses")}
        except (yaml.YAMLError, AttributeError, KeyError, TypeError):
            raise InputError(f"{path} is damaged.") from None
    keys.pop("folder", None)
    return keys | {
        f"{name} (analysis)" if name in keys else name: a for name, a in analyses.items()
    }


def _shown(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{max(digits, len(f'{abs(value):.0f}'))}g}"
    if isinstance(value, Mapping | list):
        return "(present)"
    return "(none)" if value is None else " ".join(str(value).split())

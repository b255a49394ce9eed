"""The contract that every kind keeps, as one test for riskval's own kinds and for plug-ins."""

from __future__ import annotations

import ast
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from riskval.archive.compare import compare
from riskval.base import explanations
from riskval.base.caveats import Caveat, blocking, holding
from riskval.base.result import plain
from riskval.errors import InputError
from riskval.inputs import Source, validate
from riskval.report.blocks import as_plain
from riskval.report.finding import Finding
from riskval.spec import kinds, method
from riskval.spec.analysis import Analysis
from riskval.spec.example import FILE, example_of
from riskval.spec.notebooks import declared_parameters
from riskval.spec.walking import all_of
from riskval.workflow import run

__all__ = ["check_kind"]

_PYTHONS_WORDS = re.compile(r"\b(nan|inf|None)\b|\b\w+\(\w+=")


def check_kind(
    kind: str,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    folder: str | PathLike[str] | None = None,
) -> None:
    """Check that an installed kind keeps the contract of every kind.

    Its notebook has a parameter for each key, and its method overwrites none. Each case has its
    status, the same results from the same seed, and no open caveat if it is green. Its words hold
    no NaN, and its caveats are explained. A missing file gives an InputError. The first case also
    runs in its notebook, which must record the results that `compute` gives.

    Parameters
    ----------
    kind
        The kind's name.
    cases
        By the status expected, the keys of an analysis. By default those of the example.yml beside
        the kind's module.
    folder
        What their paths are relative to; by default the folder of that module.

    Raises
    ------
    AssertionError
        It lists each part of the contract that is broken.
    InputError
        The kind cannot be loaded, or a case's keys or files are wrong.

    Examples
    --------
    >>> check_kind("worst", {"green": {"data": "run.csv", "limit": 500}})  # doctest: +SKIP
    """
    if not kinds.exists(kind):
        raise InputError(f"No kind '{kind}' is installed.")
    model, example = kinds.model(kind), example_of(kind)
    base = Path(folder or model.module_folder()).resolve()
    if example and not cases:
        cases = {status: example.at(status) for status in example.cases}
    if not cases:
        raise InputError(f"Give the cases of '{kind}', or put an {FILE} beside its module.")
    problems = [*_of_the_notebook(model)]
    for number, (status, given) in enumerate(cases.items()):
        keys = {**given, "kind": kind}
        analysis = validate(model, keys, where=f"The {status} case")
        found = [*_of_a_case(analysis, status, base), *_of_a_missing_file(analysis, base)]
        if number == 0 or not _computes(model):
            found += _of_a_run(analysis, keys, status, base)
        problems += [f"The {status} case: {problem}" for problem in found]
    if problems:
        raise AssertionError("\n".join([f"The kind '{kind}' breaks its contract.", *problems]))


def _computes(model: type[Analysis]) -> bool:
    """A kind may also define `load` alone, and do the rest in its notebook."""
    has_method = model.compute is not Analysis.compute or method.sources(model.shipped_notebook())
    return bool(has_method) and model.present is not Analysis.present


def _of_the_notebook(model: type[Analysis]) -> Iterator[str]:
    path = model.shipped_notebook()
    keys = {*model.model_fields, "seed"} - model.outside_notebook
    for key in sorted(keys - {*declared_parameters(path)}):
        yield f"Its notebook has no parameter '{key}'."
    # The cell that starts the analysis reads the parameters each time that it is run.
    nodes = ast.walk(ast.parse("\n".join(method.sources(path))))
    stored = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    for key in sorted(keys & stored):
        yield f"Its method overwrites the parameter '{key}'."


def _computed(analysis: Analysis, base: Path) -> tuple[Any, Any, list[Caveat]]:
    with holding() as raised:
        data = analysis.load(base)
        return data, analysis.compute(data, method.Streams(analysis.id)), raised


def _of_a_case(analysis: Analysis, status: str, base: Path) -> Iterator[str]:
    if not _computes(type(analysis)):
        return
    data, result, raised = _computed(analysis, base)
    if json.dumps(plain(result)) != json.dumps(plain(_computed(analysis, base)[1])):
        yield "the same seed gives other results. Take random numbers from `rng` alone."
    finding = analysis.presentation_of(data, result, "EUR").finding
    if (result.status, finding.status) != (status, status):
        yield f"its result is {result.status}, and its finding {finding.status}."
    if status == "green" and (still_open := blocking(raised)):
        yield f"the caveat '{still_open[0].name}' is open, so a report would not be green."
    yield from _of_the_words(finding)
    if (own := explanations.explained_in(analysis.module_folder())) is not None:
        names = {caveat.name for caveat in (*raised, *finding.caveats)}
        for name in sorted(names - {*own, *explanations.shared()}):
            yield f"the caveat '{name}' is not explained in {explanations.FILE}."


def _of_the_words(finding: Finding) -> Iterator[str]:
    for name in ("verdict", "headline", "question", "conclusion"):
        if not getattr(finding, name).strip():
            yield f"its finding has no {name}."
    for text in (finding.headline, *(as_plain(text) for _, text in finding.facts())):
        if found := _PYTHONS_WORDS.search(text):
            yield f"its finding prints '{found[0]}', which is Python and no English."


def _of_a_missing_file(analysis: Analysis, base: Path) -> Iterator[str]:
    broken = analysis.model_copy(deep=True)
    sources = all_of(Source, broken)
    for source in sources:
        vars(source)["file"] = "no-such-file.csv"
    try:
        with holding():
            broken.load(base)
    except InputError:
        return
    except Exception as error:
        yield f"a missing file gives a {type(error).__name__}, and no InputError."
    else:
        yield from ["a missing file goes unnoticed."] if sources else []


def _of_a_run(analysis: Analysis, keys: dict[str, Any], status: str, base: Path) -> Iterator[str]:
    spec = {"title": "Contract", "folder": str(base), "analyses": [keys]}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, holding():
        done = run(spec, out=Path(scratch, "run"), render=False, cache=False)
    recorded = done.analyses[analysis.id]
    if recorded.status != status:
        yield f"its notebook records {recorded.status}."
    if _computes(type(analysis)):
        figures = plain(_computed(analysis, base)[1])
        for difference in compare("", figures, recorded.results, "", analysis.machine_rounding):
            yield f"`compute` and the notebook differ in {difference}."
            return

"""A result shows its conclusion and a small table, in Jupyter and in Quarto."""

import doctest
import importlib
import pkgutil
import re

import numpy as np
import pytest

import riskval as rv
from riskval.base.result import Result
from riskval.change.attribution import Amount


def examples():
    """Every result that the examples in the numerics' docstrings make, by its class."""
    found = {}
    for package in ("change", "estimators", "backtest", "premium", "validation"):
        path = importlib.import_module(f"riskval.{package}").__path__
        for module in pkgutil.iter_modules(path, f"riskval.{package}."):
            for test in doctest.DocTestFinder().find(importlib.import_module(module.name)):
                for example in test.examples:
                    if not (example.options.get(doctest.SKIP) or example.exc_msg):
                        exec(example.source, test.globs)
                found |= {type(v): v for v in test.globs.values() if isinstance(v, Result)}
    return found


def test_every_result_is_shown_briefly_in_each_form():
    results = examples()
    assert len(results) >= 15
    for result in results.values():
        views = result._repr_mimebundle_()
        assert views["text/plain"].count("\n") < 30
        assert views["text/html"].count("<tr>") <= 13
        for text in (str(result), views["text/markdown"]):
            assert text.strip() and not re.search(r"\b(nan|None|array)\b|np\.", text), text


def test_a_change_test_leads_with_its_verdict_and_keeps_its_warnings(monkeypatch):
    before = np.random.default_rng(1).normal(size=1000)
    with pytest.warns(rv.RiskvalWarning):
        test = rv.change_test(before, 2 * before, threshold=0.05, rng=1)
    assert "rose by 100" in str(test) and test.warnings[0] in str(test)
    assert test._repr_mimebundle_()["text/markdown"].lstrip().startswith("**Material")
    monkeypatch.setenv("QUARTO_FIG_FORMAT", "svg")
    assert "text/html" not in test._repr_mimebundle_()


def test_a_result_with_no_sentence_of_its_own_prints_its_figures():
    text = str(Amount(value=51.25, standard_error=2.5, low=47.5, high=55.5))
    assert all(part in text for part in ("value 51.2", "standard_error 2.5", "low 47.5", "high 55"))

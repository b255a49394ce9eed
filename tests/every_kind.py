"""Each kind's notebook example, with the keys that bring it to each status that it can have."""

import json
import zlib
from pathlib import Path

import numpy as np

from riskval.spec import kinds


def example(kind):
    """The keys in the parameters cell of the kind's notebook."""
    cells = json.loads(kinds.model(kind).shipped_notebook().read_bytes())["cells"]
    [cell] = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", ())]
    names = {}
    exec("".join(cell["source"]), {}, names)
    del names["seed"]
    return names | {"kind": kind}


def _stress(low, high):
    return {"tests": [{"name": "A crash", "loss": 400, "return_period": low and [low, high]}]}


def _shift(**expectation):
    run = {"file": "synthetic:capital/sensitivities", "current": 1250, "column": "equity_up"}
    return {"runs": [run | {"description": "Equity volatility +10%"} | expectation]}


def _pair(spearman):
    return {"expected": [{"first": "equity", "second": "credit", "spearman": spearman}]}


QUICK = {"n_resamples": 200}
_BACKTEST = {"models": [{"var": "var_99"}], "n_simulations": 999, "last": 250}
_PREMIUM = QUICK | {"claim_limit": 500_000, "tolerance": 0.01}
_RISK = QUICK | {"measures": ["var(0.99)"], "risk_aversions": []}
_LOSSES = {"equity": -61.4, "credit": -18.2, "catastrophe": 196.0, "reserves": 21.7}
_SHARES = {"file": "synthetic:capital/year_end", "column": "share_return"}
_CURVE = {"file": "synthetic:parts/curve"}
CASES = {
    "backtest": {
        "green": _BACKTEST | {"last": None, "level": 0.98},
        "amber": _BACKTEST,
        "red": _BACKTEST | {"primary": "binomial", "red_alpha": 0.05},
        "not_evaluated": _BACKTEST | {"primary": "duration", "last": 5},
    },
    "calibration": {
        "green": {"n_simulations": 500},
        "amber": {"n_simulations": 500, "tolerance": 0.1, "data": _SHARES | {"scale": 0.7}},
        "red": {"n_simulations": 500, "data": _SHARES | {"scale": 0.4}},
    },
    "capital": {
        "green": QUICK | {"standard_formula": {"equity": 270, "total": 579}},
        "amber": QUICK | {"target": "255%", "stresses": {"A storm": 340}},
        "red": QUICK | {"target": "300%", "last_year": {"scr": 400, "own_funds": 1300}},
        "not_evaluated": QUICK | {"target": None},
    },
    "change_log": {
        "green": QUICK | {"threshold": 0.2},
        "amber": QUICK | {"threshold": 0.025},
        "red": QUICK | {"threshold": 0.005},
    },
    "dependence": {
        "green": _pair(0.45),
        "amber": {
            "expected": [
                {"first": "equity", "second": "credit", "joint_exceedance": {0.999: 0.00005}}
            ]
        },
        "red": _pair(0.7),
        "not_evaluated": {"expected": []},
    },
    "martingale": {
        "green": QUICK,
        "amber": QUICK | {"tolerance": 0.005},
        "red": QUICK | {"tolerance": 0.02, "curve": _CURVE | {"scale": 1.1}},
        "not_evaluated": QUICK | {"tolerance": None},
    },
    "method_check": {
        "green": {"studies": ["case_study"]},
        "red": {"studies": ["case_study"]},
        "not_evaluated": {"studies": ["market_data"]},
    },
    "model_drift": {
        "green": {"threshold": 0.5},
        "amber": {"threshold": 0.03, "benchmarks": ["Premiums"]},
        "red": {"threshold": 0.01},
        "not_evaluated": {},
    },
    "pnl_attribution": {
        "green": {},
        "amber": {"actual": _LOSSES | {"cyber": 60}, "total": 200},
        "red": {"total": 300},
        "not_evaluated": {"tolerance": None},
    },
    "premium": {
        "green": _PREMIUM | {"charged_per_policy": 5000},
        "amber": _PREMIUM | {"charged_per_policy": 1120},
        "red": _PREMIUM | {"charged_per_policy": 100},
        "not_evaluated": _PREMIUM,
    },
    "proxy": {
        "green": QUICK,
        "amber": QUICK | {"tolerance": 0.012},
        "red": QUICK | {"tolerance": 0.002},
        "not_evaluated": QUICK | {"tolerance": None},
    },
    "reserves": {
        "green": {},
        "amber": {"modelled": {"Motor": {"standard_deviation": 25}}},
        "red": {"modelled": {"standard_deviation": 10}},
        "not_evaluated": {"modelled": None},
    },
    "reverse_stress": {
        "green": {"tolerated": 0.02},
        "amber": {"tolerated": 0.0017},
        "red": {"tolerated": 0.0005},
        "not_evaluated": {"tolerated": None},
    },
    "review": {status: {"status": status} for status in ("green", "amber", "red", "not_evaluated")},
    "risk_measures": {
        "green": _RISK | {"limit": 5000},
        "amber": _RISK | {"limit": 380},
        "red": _RISK | {"limit": 10},
        "not_evaluated": _RISK,
    },
    "scr_change": {
        "green": QUICK | {"threshold": 0.2},
        "amber": QUICK | {"threshold": 0.02},
        "red": QUICK | {"threshold": 0.005},
    },
    "sensitivity": {
        "green": QUICK | _shift(expected="up"),
        "amber": QUICK | _shift(range=[0.025, 0.5]),
        "red": QUICK | _shift(expected="down"),
        "not_evaluated": QUICK | _shift(),
    },
    "stability": {
        "green": QUICK | {"tolerance": 0.1},
        "amber": QUICK | {"tolerance": 0.02},
        "red": QUICK | {"tolerance": 0.002},
        "not_evaluated": QUICK | {"tolerance": None},
    },
    "stress": {
        "green": _stress(10, 500),
        "amber": _stress(500, 1000),
        "red": _stress(2, 5),
        "not_evaluated": _stress(None, None),
    },
}


class Context:
    """What `compute` needs of a session."""

    def rng(self, purpose=""):
        return np.random.default_rng(zlib.crc32(purpose.encode()))

    def progress(self, doing, share=None):
        pass


def three_steps(keys, base=Path()):
    """The result and the presentation of an analysis, without a notebook."""
    analysis = kinds.model(keys["kind"]).model_validate(keys)
    data = analysis.load(base)
    result = analysis.compute(data, Context())
    return result, analysis.present(data, result, "EUR")

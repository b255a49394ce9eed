"""Seeded sound files with harmless extra columns, on which any doubt is a false alarm.

The tests draw a few hundred. ``python tests/inputs/sound.py`` counts them in a thousand.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from riskval.base.caveats import holding
from riskval.examples.risk import garch
from riskval.inputs import recording
from riskval.spec import kinds


def load(folder, kind, files, **keys):
    """What an analysis reads from these tables or texts, its doubts, and its files' facts."""
    for name, table in files.items():
        text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (folder / name).write_text(text, "utf-8")
    analysis = kinds.model(kind).model_validate({"kind": kind} | keys)
    with holding() as caveats, recording() as readings:
        data = analysis.load(folder)
    doubts = [caveat for caveat in caveats if caveat.is_doubt]
    return data, doubts, [dict(reading.facts()) for reading in readings]


def _size(rng, least, most):
    return int(np.exp(rng.uniform(np.log(least), np.log(most))))


def _some(rng, columns, most=5):
    """A few of the columns, some under a name that says nothing."""
    names = rng.choice(list(columns), rng.integers(most + 1), replace=False)
    return {f"x{i}" if rng.random() < 0.2 else name: columns[name] for i, name in enumerate(names)}


def _remarks(rng, n):
    return {
        "entity": np.full(n, "Alpha SE"),
        "currency": np.full(n, "EUR"),
        "exported": np.full(n, "2026-12-31"),
        "comment": rng.choice(["", "", "", "checked", "see note 4"], n),
        "region": rng.choice(["North", "South", "East", "West"], n),
        "flag": rng.integers(2, size=n),
        "share": rng.random(n).round(3),
    }


def _losses(rng, n):
    draws = [
        rng.normal(size=n),
        rng.standard_t(rng.uniform(3, 8), n),
        rng.lognormal(0, 0.6, n) - 1.2,
        rng.gamma(2, size=n) - 2,
    ]
    return 10 ** rng.uniform(1, 7) * (draws[rng.integers(4)] - rng.uniform(0, 0.4))


def capital(rng):
    n = _size(rng, 500, 20_000)
    losses = _losses(rng, n)
    values, current = rng.choice(["own_funds", "pnl", "loss"]), 5 * losses.std()
    extra = _remarks(rng, n) | {
        "equity_return": -0.1 * losses / losses.std() + rng.normal(0.05, 0.1, n),
        "interest_rate": rng.normal(0.02, 0.005, n).round(5),
        "fx": rng.lognormal(0, 0.1, n),
        "market": 0.6 * losses + rng.normal(0, 0.3 * losses.std(), n),
        "defaults": rng.poisson(2, n),
        "batch": np.arange(n) // 250,
        "rank": np.argsort(np.argsort(losses)) + 1,
        "weight": np.full(n, 1 / n),
    }
    extra, files = _some(rng, extra), {}
    moved = rng.uniform(0.8, 1.3) * losses + rng.normal(0, 0.1 * losses.std(), n)
    for name, run in (("a.csv", losses), ("b.csv", moved)):
        shown = {"own_funds": current - run, "pnl": -run, "loss": run}[values]
        files[name] = {"scenario": np.arange(1, n + 1), values: shown.round(2)} | extra
    runs = {
        side: {"file": name, "column": values, "current": current}
        for side, name in zip(("before", "after"), files, strict=True)
    }
    key = rng.choice(["scenario", None])
    return "scr_change", files, runs | {"values": values, "key": key, "threshold": 0.05}


def year_losses(rng):
    years = _size(rng, 500, 10_000)
    year = np.repeat(np.arange(1, years + 1), rng.poisson(rng.uniform(0.2, 3), years))
    n = year.size
    loss = rng.lognormal(11, rng.uniform(0.8, 2), n).round(2)
    extra = _remarks(rng, n) | {
        "event_id": rng.integers(1, _size(rng, 300, 100_000), n),
        "day": rng.integers(1, 366, n),
        "peril": rng.choice(["Wind", "Flood", "Quake"], n),
        "net": np.minimum(loss, 5e5),
        "magnitude": (np.log(loss) / 2 + rng.normal(0, 0.5, n)).round(1),
        "exposure": loss * rng.uniform(20, 500, n),
    }
    table = {"year": year, "loss": loss} | _some(rng, extra)
    data = {"file": "a.csv", "column": "loss", "key": "year", "scenarios": years}
    return "risk_measures", {"a.csv": table}, {"data": data, "values": "loss"}


def _history(rng):
    n = _size(rng, 250, 2500)
    returns = garch(n + 250, rng) if rng.random() < 0.7 else rng.standard_t(4, n + 250)
    days = pd.bdate_range("2012-01-02", periods=n + n // 30)
    days = days[np.sort(rng.choice(days.size, n, replace=False))]
    extra = _remarks(rng, n) | {
        "volume": rng.lognormal(12, 0.5, n).round(),
        "weekday": days.day_name(),
        "year": days.year,
        "trades": rng.poisson(40, n),
        "row": np.arange(n),
        "rate": (0.02 + np.cumsum(rng.normal(0, 0.0002, n))).round(5),
    }
    return returns / returns.std(), {"date": days.strftime("%Y-%m-%d")} | _some(rng, extra)


def backtest(rng):
    returns, table = _history(rng)
    past = pd.Series(returns).shift()
    models = [
        2.33 * np.sqrt((past**2).ewm(alpha=0.06).mean()),
        -past.rolling(249).quantile(0.01),
        2.33 * past.rolling(60).std(),
    ]
    var = rng.uniform(0.7, 1.3) * models[rng.integers(3)].to_numpy()
    table |= {"pnl": (1e4 * returns[250:]).round(2), "var": (1e4 * var[250:]).round(2)}
    data = {"file": "a.csv", "column": "pnl", "date": rng.choice(["date", None])}
    keys = {"data": data, "values": "pnl", "level": 0.99, "models": [{"var": "var"}]}
    if data["date"]:
        keys |= {"start": table["date"][0], "end": table["date"][-1]}
    return "backtest", {"a.csv": table}, keys


def prices(rng):
    returns, table = _history(rng)
    table["close"] = (100 * np.exp(np.cumsum(0.012 * returns[250:]))).round(2)
    data = {"file": "a.csv", "column": "close", "date": rng.choice(["date", None])}
    return "risk_measures", {"a.csv": table}, {"data": data, "values": "price"}


def claims(rng):
    n, years = _size(rng, 40, 5000), int(rng.integers(3, 12))
    laws = [rng.lognormal(8, 1.5, n), 1000 * (1 + rng.pareto(1.4, n)), rng.gamma(2, 900, n)]
    amounts = laws[rng.integers(3)].round(rng.choice([0, 2]))
    days = np.datetime64("2014-01-01") + np.sort(rng.integers(365 * years, size=n))
    extra = _remarks(rng, n) | {
        "policy_id": rng.integers(10_000, 10_000 + 10 * n, n),
        "postcode": rng.choice(rng.integers(10_000, 99_999, 300), n),
        "age": rng.integers(18, 90, n),
        "accident_year": days.astype("datetime64[Y]").astype(str),
        "reported": days + rng.poisson(20, n),
        "loss_type": rng.choice(["Partial", "Total"], n, p=[0.9, 0.1]),
        "claimant": rng.choice(["Max", "Ida", "Min", "Ola"], n),
        "deductible": rng.choice([0, 150, 500], n),
        "paid": (amounts * rng.random(n)).round(2),
    }
    ids = {"claim_no": 7000 + np.arange(n)} if rng.random() < 0.7 else {}
    table = pd.DataFrame(ids | {"date": days, "amount": amounts} | _some(rng, extra))
    table = table.sample(frac=1, random_state=1) if rng.random() < 0.5 else table
    source = {"file": "a.csv", "column": "amount", "date": rng.choice(["date", None])}
    window = {"window": {"start": "2014-01-01", "end": f"{2013 + years}-12-31"}}
    keys = {"claims": source, "model": "collective", "measure": "es(99%)"}
    time = window if source["date"] else {"observed_periods": years}
    return "premium", {"a.csv": table}, keys | time


FAMILIES = (capital, year_losses, backtest, prices, claims)


def false_alarms(family, seeds, folder):
    """The doubts of each analysis that raised any, by seed."""
    found = {}
    for seed in seeds:
        kind, files, keys = family(np.random.default_rng(seed))
        if doubts := load(folder, kind, files, **keys)[1]:
            found[seed] = doubts
    return found


if __name__ == "__main__":
    first, trials = map(int, sys.argv[1:] or (10_000, 1000))
    with tempfile.TemporaryDirectory() as folder:
        for family in FAMILIES:
            found = false_alarms(family, range(first, first + trials), Path(folder))
            names = Counter(doubts[0].name for doubts in found.values())
            print(f"{family.__name__}: {len(found)} of {trials} {dict(names)}")
            for seed, doubts in list(found.items())[:5]:
                print(f"  {seed}: {doubts[0].message}")

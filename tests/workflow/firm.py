"""A small group's files, for the tests of its `model` and of the checks against its facts."""

import numpy as np
import polars as pl

N = 10_000
RISKS = {"Market": {"Equity": "Mkt_Eq", "Spread": "Mkt_Spr"}, "Catastrophe": "Cat_Net"}
MODEL = {
    "data": {"file": "year_end.csv", "column": "Total", "key": "SimID"},
    "values": "loss",
    "own_funds": 800,
    "risks": RISKS,
}
CAPITAL = {"kind": "capital", "target": "150%", "n_resamples": 200}


def scr(losses):
    """By sorting: the 50th worst of 10,000."""
    return float(np.sort(losses)[-N // 200])


def write_run(folder, name="year_end.csv", seed=1, times=1.0):
    z = np.random.default_rng(seed).normal(size=(3, N))
    risks = {
        "Mkt_Eq": 80 * z[0],
        "Mkt_Spr": 30 * z[0] + 40 * z[1],
        "Cat_Net": 20 * np.exp(z[2]) - 33,
    }
    risks = {column: np.round(times * values, 3) for column, values in risks.items()}
    total = sum(risks.values())
    columns = risks | {"Total": total, "Life": risks["Mkt_Eq"] / 2, "Return": -0.2 * z[0]}
    pl.DataFrame({"SimID": np.arange(1, N + 1), **columns}).write_csv(folder / name)
    return columns


def write_triangle(folder, last=2026, name="paid.csv", times=1.0):
    pattern = np.diff([0, 0.45, 0.72, 0.85, 0.92, 0.96, 0.98, 0.99, 0.996, 0.999, 1])
    paid = (times * 260 * pattern * np.random.default_rng(5).gamma(120, 1 / 120, (10, 10))).cumsum(
        1
    )
    rows = [[last - 9 + i, *paid[i, : 10 - i].round(5), *[""] * i] for i in range(10)]
    lines = [["origin", *range(1, 11)], *rows]
    (folder / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


def month_ends(count, last="2026-12"):
    return (np.datetime64(last) + np.arange(2 - count, 2)).astype("datetime64[D]") - 1


def names(outcome):
    """Of the caveats that withhold green."""
    return [caveat.name for caveat in outcome.caveats if caveat.blocks_green]

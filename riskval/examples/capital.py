"""A synthetic capital model: own funds in a year's time, in millions, over four risk categories.

All versions share their random numbers, as the runs of a real model share a seed.
"""

from functools import partial

import numpy as np

from riskval.base.arguments import Floats

CURRENT = 1250.0


def model_run(
    *,
    equity: float = 1.0,
    credit: float = 1.0,
    catastrophe: float = 1.0,
    reserves: float = 1.0,
    n: int = 20_000,
    seed: int = 2026,
    drivers: bool = False,
) -> dict[str, Floats]:
    """One run; each argument scales the volatility of a category."""
    rng = np.random.default_rng(seed)
    economy, own_equity, own_credit, own_reserves = rng.normal(size=(4, n))
    stress = np.sqrt(8 / rng.chisquare(8, n))
    events = rng.poisson(0.6, n)
    storms = np.bincount(
        np.repeat(np.arange(n), events), np.minimum(rng.pareto(2.5, events.sum()), 9), n
    )
    spread = 0.45 * credit * (0.6 * economy + 0.8 * own_credit)
    losses = {
        "equity": 520 * -np.expm1(-0.19 * equity * stress * (0.8 * economy + 0.6 * own_equity))
        - 20,
        "credit": 85 * np.expm1(spread) - 12,
        "catastrophe": 62 * catastrophe * storms - 25,
        "reserves": 900 * np.expm1(0.075 * reserves * (0.25 * economy + 0.97 * own_reserves)) - 10,
    }
    rounded = {name: np.round(values, 2) for name, values in losses.items()}
    own_funds = np.round(CURRENT - sum(rounded.values()), 2)
    factors = {
        "share_return": np.round(-(losses["equity"] + 20) / 520, 4),
        "spread_bp": np.round(120 * np.exp(spread), 1),
        "storms": events.astype(float),
    }
    run = {"scenario": np.arange(1, n + 1), **rounded, "own_funds": own_funds}
    return run | factors if drivers else run


def _own_funds(runs: dict[str, dict[str, Floats]]) -> dict[str, Floats]:
    columns = {name: run["own_funds"] for name, run in runs.items()}
    return {"scenario": next(iter(runs.values()))["scenario"], **columns}


def seeds() -> dict[str, Floats]:
    """The own funds of the year's last model under eight seeds, the first of them its own."""
    return _own_funds({f"seed_{i + 1}": _NOVEMBER(seed=2026 + i) for i in range(8)})


def seeds_before() -> dict[str, Floats]:
    """The same for the model of a year ago."""
    return _own_funds({f"seed_{i + 1}": model_run(seed=2026 + i) for i in range(8)})


def findings() -> dict[str, list[object]]:
    """A made-up list of the team's findings, as it stands in the second year."""
    header = "Ref|Finding|Priority|Owner|Raised|Due date|Status|Analysis|Management response"
    lines = [
        "F1|Document the data checks|Low|Head of data|2026-02-16|2026-09-30|Closed|data|",
        "F2|Run the model with more scenarios|Medium|Head of capital modelling|2026-02-16"
        "|2026-11-30|In progress|stability|The new servers come in April.",
        "F3|Apply for approval of the accumulated changes|High|Chief risk officer|2027-02-15"
        "|2027-03-31|Open|changes|",
        "F4|Recalibrate the frequency of windstorms|High|Head of catastrophe modelling|2027-02-15"
        "|2027-06-30|Open|storms|",
        "F5|Bring operational risk into the model|Low|Chief risk officer|2027-02-15|2027-12-31"
        "|Open|attribution|",
    ]
    columns = zip(*(line.split("|") for line in lines), strict=True)
    return {name: list(cells) for name, cells in zip(header.split("|"), columns, strict=True)}


def sensitivities() -> dict[str, Floats]:
    """The same with one category's volatility scaled."""
    shifts = {"equity_up": 1.1, "credit_up": 1.2, "catastrophe_up": 1.2, "reserves_down": 0.9}
    runs = {}
    for name, factor in shifts.items():
        category = name.partition("_")[0]
        runs[name] = _NOVEMBER(**{category: factor * _NOVEMBER.keywords[category]})
    return _own_funds(runs)


def results() -> dict[str, list[object]]:
    """Made-up losses of 2026, a year with a bad windstorm; a gain is negative."""
    return {
        "category": ["equity", "credit", "catastrophe", "reserves", "cyber attack"],
        "unit": ["Investments", "Investments", "Insurance", "Insurance", "Operations"],
        "loss": [-61.4, -18.2, 196.0, 21.7, 9.5],
    }


def own_funds() -> dict[str, list[object]]:
    """A made-up table of own funds and the SCR as they are filed, in thousands."""
    return {
        "Item": ["Basic own funds", "Foreseeable dividends", "Eligible own funds", "SCR"],
        "Amount": [1_250_000, -60_000, 1_190_000, 470_000],
    }


def data_checks() -> dict[str, list[object]]:
    """A made-up reconciliation, as the evidence of a review."""
    return {
        "Exposure": ["Equities", "Bonds", "Claims reserves"],
        "Ledger": [520.0, 2410.0, 900.0],
        "Model": [520.0, 2406.8, 900.0],
    }


def history() -> dict[str, list[float]]:
    """Made-up year-end figures: the model's SCR grows a little more slowly than the business."""
    return {
        "Year": [2021, 2022, 2023, 2024, 2025, 2026],
        "SCR": [402.3, 409.8, 427.5, 436.1, 451.5, 490.8],
        "Standard formula": [468.0, 481.5, 512.2, 531.9, 549.4, 579.0],
        "Premiums": [1510.0, 1562.0, 1655.0, 1718.0, 1790.0, 1851.0],
        "Best estimate": [2890.0, 2871.0, 3012.0, 3150.0, 3204.0, 3345.0],
    }


def motor_history() -> dict[str, object]:
    """Made-up premiums and final claims of 18 years, at today's rates."""
    premiums = np.round(410 * 1.03 ** np.arange(18), 1)
    ratios = 0.72 * np.random.default_rng(2009).lognormal(0, 0.055, 18)
    return {
        "Year": np.arange(2009, 2027),
        "Premium": premiums,
        "Claims": np.round(premiums * ratios, 1),
    }


def motor_model() -> dict[str, object]:
    """The model's loss ratios for next year."""
    ratios = 0.72 * np.random.default_rng(2027).lognormal(0, 0.08, 20_000)
    return {"scenario": np.arange(1, 20_001), "loss_ratio": np.round(ratios, 4)}


def _table(*lines: str) -> dict[str, list[object]]:
    header, *rows = (line.split("|") for line in lines)
    return {name: [row[at] for row in rows] for at, name in enumerate(header)}


def judgements() -> dict[str, list[object]]:
    """A made-up register of expert judgements."""
    return _table(
        "Ref|Judgement|Part|Owner|Value|Rationale|Approved|Review by|Sensitivity run",
        "J1|Loading on the vendor's storm losses|Catastrophe|Head of catastrophe modelling|1.15"
        "|The vendor leaves out demand surge.|2025-01-20|2027-01-20|Storm losses +20%",
        "J2|Volatility of equities|Market|Head of market risk|21%"
        "|Forty years of prices, weighted towards crises.|2026-11-23|2027-11-23|Equity volatility "
        "+10%",
        "J3|Allowance for events not in the reserve data|Reserves|Chief actuary|10%"
        "|Ten years hold no change in the courts' awards.|2026-09-14|2027-09-14|Reserve "
        "volatility −10%",
    )


def limitations() -> dict[str, list[object]]:
    """A made-up register of the model's limitations."""
    return _table(
        "Ref|Limitation|Part|Owner|Mitigation|Review by|SCR impact",
        "L1|Cyber losses are not modelled|Operational risk|Chief risk officer"
        "|The charge for operational risk stands in for them.|2027-12-31|12",
        "L2|Reinsurers never default in the model|Catastrophe|Head of reinsurance"
        "|All are rated A or better.|2027-06-30|4",
    )


def loss_ratios() -> dict[str, list[object]]:
    """Made-up planned and actual loss ratios, for the starter notebook."""
    return {
        "Line": ["Motor", "Property", "Liability", "Marine"],
        "Planned": [0.71, 0.62, 0.66, 0.68],
        "Actual": [0.73, 0.65, 0.63, 0.7],
    }


_MARCH = partial(model_run, credit=1.07)
_JUNE = partial(_MARCH, catastrophe=0.98)
_SEPTEMBER = partial(_JUNE, reserves=1.19)
_NOVEMBER = partial(_SEPTEMBER, equity=1.125)
year_end = partial(_NOVEMBER, drivers=True)
TABLES = {
    "before": model_run,
    "after": partial(model_run, equity=1.09),
    "march": _MARCH,
    "june": _JUNE,
    "september": _SEPTEMBER,
    "november": _NOVEMBER,
    "year_end": year_end,
    "seeds": seeds,
    "seeds_before": seeds_before,
    "findings": findings,
    "sensitivities": sensitivities,
    "results": results,
    "own_funds": own_funds,
    "data_checks": data_checks,
    "motor_history": motor_history,
    "motor_model": motor_model,
    "judgements": judgements,
    "limitations": limitations,
    "history": history,
    "loss_ratios": loss_ratios,
}

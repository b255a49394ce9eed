"""The checks of data and of reinsurance, against the reading of their files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.harness import Row, best_time
from riskval.base.caveats import holding
from riskval.spec import kinds
from riskval.spec.method import Streams


def _analysed(keys: dict[str, Any], folder: Path) -> tuple[float, float]:
    """The seconds to read the files, and to read them and calculate."""
    analysis = kinds.model(keys["kind"]).model_validate(keys)
    with holding():
        reading = best_time(lambda: analysis.load(folder))
        return reading, best_time(lambda: analysis.compute(analysis.load(folder), Streams("")))


def _data_quality(folder: Path, n: int = 5_000_000) -> Row:
    rng = np.random.default_rng(1)
    policies = pl.DataFrame(
        {
            "PolicyID": rng.permutation(n),
            "Line": pl.Series(["Motor", "Property", "Liability"]).gather(rng.integers(3, size=n)),
            "Region": pl.Series(["North", "South", "East", "West"]).gather(rng.integers(4, size=n)),
            "SumInsured": rng.lognormal(11, 1, n).round(2),
            "Premium": rng.lognormal(6, 1, n).round(2),
            "Age": rng.integers(18, 90, n),
            "Start": np.datetime64("2026-01-01") + rng.integers(365, size=n),
        }
    ).with_columns(pl.when(pl.col("PolicyID") % 10_000 > 0).then("SumInsured"))
    policies.write_csv(folder / "policies.csv")
    policies.group_by("Line").agg(pl.sum("SumInsured")).write_csv(folder / "ledger.csv")
    checks = [
        {"complete": ["Line", "SumInsured"]},
        {"complete": "Premium"},
        {"unique": "PolicyID"},
        {"column": "SumInsured", "between": [0, 50_000_000]},
        {"column": "Premium", "between": [0, 100_000]},
        {"column": "Age", "between": [18, 100]},
        {"column": "Line", "allowed": ["Motor", "Property", "Liability"]},
        {"column": "Region", "allowed": ["North", "South", "East", "West"]},
        {"column": "SumInsured", "by": "Line", "against": "ledger.csv", "tolerance": 0.005},
        {"column": "Premium", "against": policies["Premium"].sum(), "tolerance": 0.005},
    ]
    keys = {"kind": "data_quality", "data": {"file": "policies.csv", "key": "PolicyID"}}
    reading, own = _analysed(keys | {"checks": checks}, folder)
    peer = best_time(lambda: pl.read_csv(folder / "policies.csv"))
    detail = f"{own:.2f} s, of which {reading:.2f} s to read, against {peer:.2f} s"
    return Row(
        "`data_quality`: 5 million rows, ten checks, over `pl.read_csv`",
        own / peer,
        3,
        False,
        detail,
    )


def _reinsurance(folder: Path, n: int = 1_000_000, years: int = 200_000) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    at, losses = np.sort(rng.integers(years, size=n)), rng.lognormal(2, 1.3, n).round(2)
    gross = np.bincount(at, losses, years).round(2)
    pl.DataFrame({"Year": at, "Loss": losses}).write_csv(folder / "events.csv")
    table = {"Year": np.arange(years), "Gross": gross, "Net": (0.7 * gross).round(2)}
    pl.DataFrame(table).write_csv(folder / "years.csv")
    contracts = [
        {"name": "Share", "share": 0.2},
        {"name": "First", "attachment": 50, "limit": 100, "reinstatements": 2},
        {"name": "Second", "attachment": 150, "limit": 300, "reinstatements": 1},
        {"name": "Stop loss", "type": "stop_loss", "attachment": 300, "limit": 200},
    ]
    keys = {"kind": "reinsurance", "data": {"file": "years.csv", "key": "Year"}, "values": "loss"}
    keys |= {"gross": "Gross", "net": "Net", "events": "events.csv", "contracts": contracts}
    reading, own = _analysed(keys, folder)
    bare = best_time(lambda: [pl.read_csv(folder / name) for name in ("years.csv", "events.csv")])
    detail = f"{own:.2f} s against {reading:.2f} s; `pl.read_csv` takes {bare:.2f} s"
    yield Row(
        "`reinsurance`: a million events, over the reading of its files",
        own / reading,
        3,
        False,
        detail,
    )


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield _data_quality(Path(folder))
        yield from _reinsurance(Path(folder))

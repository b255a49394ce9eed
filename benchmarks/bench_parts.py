"""The tests of a model's parts, against chainladder, a sort and a plain read."""

import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

import riskval as rv
from benchmarks.harness import Row, best_time, peak_memory
from riskval.examples import parts as made
from riskval.kinds.martingale.paths import PathsSource, read_paths
from riskval.parts.mack import chain_ladders

_TRIANGLES, _PATHS, _YEARS = 352, 5000, 100
_ASSETS = [f"asset_{number}" for number in range(20)]


def _mack() -> Row:
    work = f"Mack's errors of {_TRIANGLES} triangles: speed over chainladder"
    if not find_spec("chainladder"):
        return Row(work, None, 5, True, "")
    import chainladder
    import pandas as pd

    rng = np.random.default_rng(1)
    claims = np.array([made.triangle(rng) for _ in range(_TRIANGLES)])
    line, origin, age = np.nonzero(~np.isnan(claims))
    cells = {"line": line, "origin": 2000 + origin, "year": 2000 + origin + age}
    table = pd.DataFrame(cells | {"paid": claims[line, origin, age]})
    theirs = chainladder.Triangle(table, "origin", "year", "paid", "line", cumulative=True)
    peer = best_time(lambda: chainladder.MackChainladder().fit(theirs).mack_std_err_)
    own = best_time(lambda: chain_ladders(claims))
    return Row(work, peer / own, 5, True, f"{1000 * own:.0f} ms against {1000 * peer:.0f} ms")


def _proxy() -> Row:
    rng = np.random.default_rng(1)
    table = rng.standard_t(5, (10, 1_000_000))
    points = np.sort(table[0])[-5250:-4750]
    heavy, noise = points + rng.normal(0, 0.3, 500), np.full(500, 0.1)
    own = best_time(partial(rv.proxy_test, heavy, points, table[0], standard_errors=noise, rng=1))
    sort = best_time(partial(np.argsort, table, axis=1))
    work = "`proxy`, a million scenarios and 500 points: time over `np.argsort` of ten columns"
    return Row(work, own / sort, 5, False, f"{own:.2f} s against {sort:.2f} s")


def read_and_test(file: str) -> None:
    source = PathsSource(
        file=file, scenario="scenario", time="year", deflator="deflator", assets=_ASSETS
    )
    paths = read_paths(source, Path())
    curve = dict(zip(paths.times, made.spot_rates(paths.times), strict=True))
    rv.martingale_test(paths.times, paths.series.pop("deflator"), paths.series, curve=curve, rng=1)


def _martingale(file: Path) -> Iterator[Row]:
    volatilities = dict(zip(_ASSETS, np.linspace(0.03, 0.15, 20), strict=True))
    rng = np.random.default_rng(1)
    deflator, assets = made.valuation_set(rng, volatilities, scenarios=_PATHS, years=_YEARS)
    scenario, year = np.indices(deflator.shape).reshape(2, -1)
    series = {name: one.ravel() for name, one in {"deflator": deflator, **assets}.items()}
    pl.DataFrame({"scenario": scenario, "year": year, **series}).write_csv(file, float_precision=8)
    read, own = best_time(partial(pl.read_csv, file)), best_time(partial(read_and_test, str(file)))
    work = "`martingale`, 5,000 paths of 100 years and 20 assets: time over `polars.read_csv`"
    yield Row(work, own / read, 4, False, f"{own:.2f} s against {read:.2f} s")
    setup = "from benchmarks.bench_parts import read_and_test"
    memory = peak_memory(setup, f"read_and_test({str(file)!r})")
    ratio = memory / (len(series) * deflator.nbytes)
    yield Row(
        "The same: memory over the paths as float64", ratio, 3, False, f"{memory / 1e6:.0f} MB"
    )


def run() -> Iterator[Row]:
    yield _mack()
    yield _proxy()
    with tempfile.TemporaryDirectory() as folder:
        yield from _martingale(Path(folder, "paths.csv"))

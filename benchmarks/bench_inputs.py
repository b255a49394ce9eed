"""The reader against plain `polars.read_csv`, and how its cost grows with rows and columns."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Row, best_time, peak_memory
from riskval.inputs import ScenarioSource, Source, read_runs, read_table
from riskval.kinds.reserves.triangle_source import TriangleSource
from riskval.kinds.reserves.triangles import read_triangles

ROWS = 1_000_000
_SETUP = "import polars; from riskval.inputs import Source, read_table; polars.read_csv(b'a\\n1')"
_WORK = "read_table(Source(file={!r}), '.', numbers=['own_funds'], keys=['scenario'])"


def _scenarios(rows: int, unused: int = 3) -> pl.DataFrame:
    rng = np.random.default_rng(1)
    others = {f"risk_{i}": rng.normal(0, 100, rows).round(3) for i in range(unused)}
    funds = rng.normal(1250, 200, rows).round(3)
    return pl.DataFrame({"scenario": np.arange(1, rows + 1), **others, "own_funds": funds})


def _write_german(frame: pl.DataFrame, path: Path) -> None:
    """Semicolons, decimal commas, thousands points, a title, Windows' line ends and code page."""
    amounts = pl.exclude("scenario").cast(pl.String).str.replace(".", ",", literal=True)
    text = frame.with_columns(amounts.str.replace(r"(\d)(\d{3}),", "${1}.${2},")).write_csv(
        separator=";", line_terminator="\r\n"
    )
    path.write_bytes(("Eigenmittel in Mio. €;;;;\r\n" + text).encode("cp1252"))


def _read(path: Path) -> np.ndarray:
    source = Source(file=str(path))
    return read_table(source, ".", numbers=["own_funds"], keys=["scenario"]).numbers["own_funds"]


def _memory(path: Path) -> int:
    return peak_memory(_SETUP, _WORK.format(str(path)))


def _row(work: str, ours: float, base: float, target: float, unit: str) -> Row:
    scale, digits = (2**-20, 0) if unit == "MB" else (1, 3)
    detail = f"{ours * scale:.{digits}f} {unit} against {base * scale:.{digits}f} {unit}"
    return Row(work, ours / base, target, False, detail)


def _time_of_a_log(folder: str, runs: int) -> float:
    """A change log whose runs are columns of one file."""
    rng, path = np.random.default_rng(1), Path(folder, f"log{runs}.csv")
    losses = rng.normal(0, 100, 100_000)
    columns = {f"run_{i}": (losses + rng.normal(size=losses.size)).round(3) for i in range(runs)}
    pl.DataFrame({"scenario": np.arange(losses.size), **columns}).write_csv(path)
    sources = {name: ScenarioSource(file=str(path), column=name) for name in columns}
    return best_time(lambda: read_runs(sources, ".", values="loss", key="scenario"))


def _time_of_payments(folder: str, rows: int, lines: int) -> float:
    rng, path = np.random.default_rng(1), Path(folder, f"payments{rows}.csv")
    accidents = np.datetime64("2017-01-01") + rng.integers(0, 3652, rows)
    paid = np.minimum(accidents + rng.geometric(1 / 500, rows), np.datetime64("2026-12-31"))
    table = {"line": rng.integers(0, lines, rows), "accident": accidents, "paid": paid}
    pl.DataFrame(table | {"amount": rng.lognormal(7, 1, rows).round(2)}).write_csv(path)
    keys = {"origin": "accident", "development": "paid", "column": "amount", "line": "line"}
    source = TriangleSource(file=str(path), cumulative=False, **keys)
    return best_time(lambda: read_triangles(source, Path()))


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        clean, german, long, wide = (Path(folder, f"{name}.csv") for name in "abcd")
        frame = _scenarios(ROWS)
        frame.write_csv(clean)
        _write_german(frame, german)
        _scenarios(10 * ROWS).write_csv(long)
        _scenarios(ROWS, unused=48).write_csv(wide)
        for path in (clean, german):
            np.testing.assert_array_equal(_read(path), frame["own_funds"])

        plain = best_time(lambda: pl.read_csv(clean), 7)
        ours = best_time(lambda: _read(clean), 7)
        foreign = best_time(lambda: _read(german), 5)
        tenfold = best_time(lambda: _read(long))
        memory = _memory(clean)
        logs = _time_of_a_log(folder, 60), _time_of_a_log(folder, 6)
        lists = _time_of_payments(folder, ROWS, 200), _time_of_payments(folder, ROWS // 10, 20)
        return [
            _row("Clean CSV of a million rows: time against polars.read_csv", ours, plain, 3, "s"),
            _row("The same CSV in German style: time against the same", foreign, plain, 8, "s"),
            _row("Reading ten times the rows: time", tenfold, ours, 12, "s"),
            _row("Reading ten times the rows: memory", _memory(long), memory, 12, "MB"),
            _row("Reading 2 of 50 columns against 2 of 5: memory", _memory(wide), memory, 2, "MB"),
            _row("Reading 60 runs from the columns of one file against 6: time", *logs, 12, "s"),
            _row("Reading ten times the payments and lines of a triangle: time", *lists, 12, "s"),
        ]

"""Whole commands: the report beside bare papermill, the cache, two cores, and the start-up."""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import nbformat
import polars as pl

import riskval as rv
from benchmarks.harness import Row, best_time
from riskval.examples.capital import model_run

SPEC = """\
title: Benchmark
analyses:
  - kind: scr_change
    before: {file: before.csv, column: own_funds, current: 1250}
    after: {file: after.csv, column: own_funds, current: 1250}
    values: own_funds
    key: scenario
    threshold: 5%
"""
_outs = (f"out-{number}" for number in itertools.count())


def seconds(folder: Path, *arguments: str, repeats: int = 3) -> float:
    """The time of `python ARGUMENTS`, where OUT stands for a new folder each time."""

    def once() -> None:
        command = [sys.executable, *(next(_outs) if a == "OUT" else a for a in arguments)]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    return best_time(once, repeats)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        riskval = "-m", "riskval", "run", "--out", "OUT", "--renderer", "embedded"

        ours = seconds(folder, "-m", "riskval", "--help", repeats=15)
        numpy = seconds(folder, "-c", "import numpy", repeats=15)
        detail = f"{1e3 * ours:.0f} ms against {1e3 * numpy:.0f} ms"
        yield Row("`riskval --help`: time over importing NumPy", ours / numpy, 2, False, detail)

        pl.DataFrame(model_run(n=200_000)).write_csv(folder / "before.csv")
        pl.DataFrame(model_run(n=200_000, equity=1.1)).write_csv(folder / "after.csv")
        (folder / "spec.yml").write_text(SPEC)
        plot = nbformat.v4.new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 2]);")
        notebook = nbformat.v4.new_notebook(
            cells=[plot], metadata={"language_info": {"name": "python"}}
        )
        nbformat.write(notebook, folder / "plot.ipynb")
        bare = seconds(folder, "-m", "papermill", "plot.ipynb", "plotted.ipynb", "-k", "python3")
        ours = seconds(folder, *riskval, "spec.yml", "--no-cache")
        work = "Model-change report, 200,000 scenarios: time over papermill drawing one plot"
        yield Row(work, ours / bare, 3, False, f"{ours:.1f} s against {bare:.1f} s")

        specs = [f"{number}.yml" for number in range(20)]
        for name in specs:
            (folder / name).write_text(SPEC)
        one, two = (
            seconds(folder, *riskval, *specs, "--no-cache", "--jobs", jobs, repeats=1)
            for jobs in "12"
        )
        work = "20 such reports: speed on two cores over one"
        yield Row(work, one / two, 1.5, True, f"{two:.0f} s against {one:.0f} s")

        annual = str(rv.init(folder / "annual", template="annual"))
        first = seconds(folder, *riskval, annual, "--no-render", repeats=1)
        again = seconds(folder, *riskval, annual, "--no-render")
        work = "Annual report, not rendered: time of a cached rerun over the first run"
        yield Row(work, again / first, 0.2, False, f"{again:.1f} s against {first:.1f} s")

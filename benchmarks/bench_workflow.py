"""Whole commands, beside bare papermill and Polars; how they scale; the cache; two cores."""

import compileall
import itertools
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import nbformat
import numpy as np
import openpyxl
import polars as pl
import psutil
import yaml

import riskval as rv
from benchmarks.harness import Row, best_time
from riskval.examples.capital import model_run
from riskval.inputs import digest

RUN = "-m riskval run --out OUT --renderer embedded"
UNRENDERED = f"{RUN} --no-cache --no-render"
PLOT = "-m papermill plot.ipynb plotted.ipynb -k python3"
_outs = (f"out-{number}" for number in itertools.count())


def start(folder: Path, arguments: str) -> subprocess.Popen:
    """`python ARGUMENTS`, where OUT stands for a new folder."""
    words = (next(_outs) if word == "OUT" else word for word in arguments.split())
    quiet = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, *words], cwd=folder, stdout=quiet, stderr=quiet)


def seconds(folder: Path, *commands: str, repeats: int = 3) -> list[float]:
    """The best time of each command. They take turns, so that a slow spell meets them all."""

    def once(command: str) -> None:
        if start(folder, command).wait():
            raise RuntimeError(f"python {command} failed.")

    rounds = [[best_time(lambda c=c: once(c), 1) for c in commands] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_bytes(folder: Path, command: str) -> int:
    """The most that the command and its kernels hold together, sampled every 20 ms."""
    process, peak = start(folder, command), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            own = psutil.Process(process.pid)
            peak = max(peak, sum(p.memory_info().rss for p in (own, *own.children(True))))
        time.sleep(0.02)
    return peak


def spec(folder: Path, name: str, *sources: tuple[str, str], times: int = 1, **keys: object) -> str:
    before, after = ({"file": file, "column": column, "current": 1250} for file, column in sources)
    change = {"kind": "scr_change", "before": before, "after": after, "values": "own_funds"}
    change |= {"key": "scenario", "threshold": 0.05, **keys}
    analyses = [change | {"id": f"change_{number}"} for number in range(times)]
    (folder / f"{name}.yml").write_text(yaml.safe_dump({"title": name, "analyses": analyses}))
    return f"{name}.yml"


def with_categories(folder: Path, n: int, count: int) -> str:
    """Two runs of heavy-tailed categories with a common factor; the change scales the first."""
    rng, name = np.random.default_rng(1), f"{n}-{count}"
    common = rng.normal(0, 10, n)
    parts = {f"risk_{i}": np.round(20 * rng.standard_t(5, n) + common, 2) for i in range(count)}
    for side, factor in (("before", 1), ("after", 1.2)):
        parts["risk_0"] = np.round(factor * parts["risk_0"], 2)
        total = {"scenario": np.arange(n) + 1, "own_funds": np.round(1250 - sum(parts.values()), 2)}
        pl.DataFrame(total | parts).write_csv(folder / f"{name}-{side}.csv")
    files = ((f"{name}-{side}.csv", "own_funds") for side in ("before", "after"))
    return spec(folder, name, *files, categories=list(parts))


def row(work: str, ours: float, theirs: float, target: float) -> Row:
    return Row(work, ours / theirs, target, False, f"{ours:.1f} s against {theirs:.1f} s")


def reports(folder: Path) -> Iterator[Row]:
    plot = nbformat.v4.new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 2]);")
    language = {"language_info": {"name": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[plot], metadata=language), folder / "plot.ipynb")
    runs = {"before": model_run(n=200_000), "after": model_run(n=200_000, equity=1.1)}
    for side, table in runs.items():
        pl.DataFrame(table).write_csv(folder / f"{side}.csv")
    files = [(f"{side}.csv", "own_funds") for side in runs]
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["scenario", *runs])
    for cells in zip(itertools.count(1), *(run["own_funds"].tolist() for run in runs.values())):
        sheet.append(cells)
    book.save(folder / "runs.xlsx")
    annual = rv.init(folder / "annual", template="annual")
    count = len(rv.check(annual).steps)

    bare, change, workbook, year = seconds(
        folder,
        PLOT,
        f"{RUN} --no-cache {spec(folder, 'change', *files)}",
        f"{UNRENDERED} {spec(folder, 'book', *(('runs.xlsx', side) for side in runs))}",
        f"{RUN} --no-cache annual",
        repeats=5,
    )
    yield row("Model-change report, 200,000 scenarios: time over one plot", change, bare, 1.5)
    yield row("Both runs in a 200,000-row workbook, unrendered: the same", workbook, bare, 3)
    yield row(f"Annual template: the same, for each of {count} analyses", year / count, bare, 0.6)

    [first] = seconds(folder, f"{RUN} --no-render annual", repeats=1)
    [again] = seconds(folder, f"{RUN} --no-render annual")
    yield row("Annual template, unrendered: a cached rerun over the first run", again, first, 0.2)

    bare, again = seconds(folder, PLOT, f"{RUN} annual", repeats=5)
    yield row("Annual template, cached, to HTML and PDF: time over one plot", again, bare, 1)

    specs = " ".join(spec(folder, f"entity-{number}", *files) for number in range(20))
    one, two = seconds(folder, *(f"{RUN} --no-cache --jobs {j} {specs}" for j in "12"), repeats=2)
    work = "20 model-change reports: speed with two jobs over one"
    yield Row(work, one / two, 1.5, True, f"{two:.0f} s against {one:.0f} s")

    many, few = (f"{UNRENDERED} {spec(folder, str(n), *files, times=n)}" for n in (30, 3))
    yield row("30 analyses over 3, unrendered", *seconds(folder, many, few, repeats=1), 10)


def publishing(folder: Path) -> Row:
    """Copies of one run, each with a report of its own."""
    first = rv.run(rv.init(folder / "small"), out=folder / "small" / "run", formats="html")
    runs = []
    for number in range(1000):
        runs.append(run := folder / "runs" / str(number))
        run.mkdir(parents=True)
        (run / "report.html").write_text(f"<header></header>{number}")
        shutil.copy(first.folder / "results.json", run)
        outputs = {name: digest(name, run) for name in ("report.html", "results.json")}
        manifest = first.manifest.model_copy(update={"outputs": outputs})
        (run / "manifest.json").write_text(manifest.model_dump_json())
    few, many = (
        best_time(lambda count=count: rv.publish(runs[:count], to=folder / next(_outs)))
        for count in (200, 1000)
    )
    return row("Publishing 1,000 reports over 200", many, few, 6.5)


def large(folder: Path) -> Iterator[Row]:
    n, count = 2_000_000, 20
    full = f"{UNRENDERED} {with_categories(folder, n, count)}"
    ours = theirs = float("inf")
    for _ in range(3):
        paths = list(folder.glob(f"{n}-*.csv"))
        theirs = min(theirs, best_time(lambda paths=paths: [*map(pl.read_csv, paths)], 1))
        ours = min(ours, *seconds(folder, full, repeats=1))
    work = "2 million scenarios with 20 categories, unrendered"
    yield row(f"{work}: time over `polars.read_csv` of both files", ours, theirs, 6)
    peak, numbers = peak_bytes(folder, full), 2 * 8 * n * (count + 1)
    work = "The same: memory of all processes over the numbers as float64"
    yield Row(
        work, peak / numbers, 2.5, False, f"{peak / 1e9:.2f} GB against {numbers / 1e9:.2f} GB"
    )
    smaller = (f"{UNRENDERED} {with_categories(folder, n // 10, k)}" for k in (count, 50, 5))
    tenth, wide, narrow = seconds(folder, *smaller)
    yield row("The same: time over that of 200,000 scenarios", ours, tenth, 10)
    yield row("200,000 scenarios: 50 categories over 5", wide, narrow, 10)


def run() -> Iterator[Row]:
    # As pip does on installing.
    compileall.compile_dir(Path(rv.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "bare.py").write_text("import numpy")
        ours, numpy = seconds(folder, "-m riskval --help", "bare.py", repeats=15)
        detail = f"{1e3 * ours:.0f} ms against {1e3 * numpy:.0f} ms"
        yield Row("`riskval --help`: time over importing NumPy", ours / numpy, 2, False, detail)
        yield from reports(folder)
        yield publishing(folder)
        yield from large(folder)

"""Run the benchmarks named, or all, and print a Markdown table. Exits 1 if a target is missed."""

import sys
import warnings
from importlib import import_module
from pathlib import Path

from riskval import RiskvalWarning


def main(names: list[str]) -> int:
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}; there are {', '.join(known)}.")
    warnings.simplefilter("ignore", RiskvalWarning)
    print("| Work | Ratio | Target | Outcome | Measured |\n|---|--:|--:|---|---|")
    missed = False
    for name in names or known:
        for row in import_module(f"benchmarks.bench_{name}").run():
            ratio = "–" if row.ratio is None else f"{row.ratio:,.{0 if row.ratio >= 100 else 2}f}"
            target = f"{'≥' if row.at_least else '≤'} {row.target:g}"
            print(f"| {row.work} | {ratio} | {target} | {row.outcome} | {row.detail} |", flush=True)
            missed |= row.outcome == "MISSED"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""What earlier releases stored differently, and how it is read today.

Specs, run folders and sites all have format 1. Later releases only added fields, and each new field
has a default in `stored` or in the site's `Entry`. So a run opens as it stands. What follows here
is needed only to repeat an earlier run, or to follow on from one.
"""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

from riskval.archive.stored import RunFolder

# By kind, the verdicts that have other words now. All are in small letters.
_VERDICTS = {
    "martingale": {
        "reprices": "within tolerance",
        "noisy": "too few scenarios",
        "misprices": "beyond tolerance",
    },
    "pnl_attribution": {"too good": "gain beyond forecast"},
    "proxy": {"accurate": "within tolerance", "inaccurate": "beyond tolerance"},
    "reserves": {"enough": "meets benchmark"},
    "stress": {"commoner": "more cautious"},
}


def overrides(analysis: Mapping[str, Any]) -> dict[str, Any]:
    """The keys with which an analysis of a stored spec means today what it meant then."""
    kind = analysis.get("kind")
    if kind == "change_log" and "opening" not in analysis:
        # No accumulation was carried over from the previous report.
        return {"opening": 0}
    if kind == "calibration" and "horizon" not in analysis and analysis.get("overlap") == 1:
        # That was the default, written out. The dates now give the overlap.
        return {"overlap": None}
    return {}


def verdict(kind: str, stored: str) -> str:
    """Today's words for a stored verdict, in small letters."""
    return _VERDICTS.get(kind, {}).get(stored.lower(), stored.lower())


def validated(run: RunFolder, analyses: Iterable[Mapping[str, Any]]) -> dict[str, datetime.date]:
    """For a run without a table of coverage: the parts that the `analyses` of its spec rated."""
    day = run.results.valuation_date or run.results.document.date
    rated = {name for name, one in run.analyses.items() if one.status != "not_evaluated"}
    parts = [part for one in analyses if one["id"] in rated for part in one.get("part", ())]
    return dict.fromkeys(parts, day) if day else {}

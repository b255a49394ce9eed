"""Where the notebooks, example specs and theme lie: in the wheel, or else in the checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = PACKAGE / "_data" if (PACKAGE / "_data" / "notebooks").is_dir() else PACKAGE.parent

KINDS = PACKAGE / "kinds"
NOTEBOOKS = _ROOT / "notebooks"
REPORTS = _ROOT / "reports"
THEME = _ROOT / "_extensions" / "riskval"

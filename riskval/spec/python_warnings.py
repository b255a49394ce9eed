"""Python's own warnings, from a plug-in or a notebook, as caveats."""

import os
import re
import sys
from pathlib import Path

from riskval._caveats import Caveat, as_caveat


def from_warning(warning: Warning | str) -> Caveat | None:
    """The caveat for a warning about a calculation; None for one about code."""
    if not isinstance(warning, UserWarning | RuntimeWarning):
        return None
    if warning.args and isinstance(warning.args[0], Caveat):
        return warning.args[0]
    return as_caveat(_without_folders(str(warning)))


def _without_folders(text: str) -> str:
    """`text` with only the file's name of each absolute path, which a report must not show."""
    root = r"(?:[A-Za-z]:[\\/]|\\\\|/)"
    quoted = rf"""(?<=["'<]){root}[^"'<>\n]*[\\/]"""
    for known in filter(None, (Path.cwd(), os.environ.get("HOME"), sys.prefix)):
        if " " in str(known):
            text = text.replace(str(known), str(known).replace(" ", "_"))
    return re.sub(rf"""{quoted}|(?<![^\s(=]){root}[^\s"']+[\\/]""", "", text)

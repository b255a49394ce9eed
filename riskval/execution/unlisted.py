"""Files that a user's notebook may rest on, though its spec does not list them.

With `cache: true`, one that was forgotten must not bring back an old result. Python reports each
file that it opens. Libraries such as Polars open theirs unseen, so any file that the notebook's
code or parameters name counts too.
"""

import glob
import hashlib
import json
import re
import site
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from riskval.base.resources import PACKAGE
from riskval.spec.step import Step
from riskval.spec.walking import all_of

# For a kernel to run before the notebook, and to evaluate after it.
WATCH = (
    "__import__('sys').riskval_opened = set()\n"
    "__import__('sys').addaudithook(lambda event, given, opened=__import__('sys').riskval_opened: "
    "event == 'open' and isinstance(given[0], str) and opened.add(given[0]))"
)
QUESTION = "__import__('json').dumps(sorted(__import__('sys').riskval_opened))"
_QUOTED = re.compile(r"""(?<=["'])[^"'\n]*\.[A-Za-z]\w*(?=["'])""")


def named(step: Step) -> dict[str, str | None]:
    """The hash of each file that a text names, alone or by a pattern. A {field} may be anything."""
    if not step.analysis.notebook:
        return {}
    cells = json.loads(step.notebook.decode("utf-8-sig"))["cells"]
    texts = [text for cell in cells for text in _QUOTED.findall("".join(cell["source"]))]
    patterns = (re.sub(r"\{.*?\}", "*", text) for text in (*texts, *all_of(str, step.parameters)))
    found = (name for one in patterns for name in glob.glob(one, root_dir=step.base))  # noqa: PTH207
    return hashes(sorted({*found} - step.inputs.keys()), step.base)


def opened(files: Iterable[str], base: Path) -> dict[str, str | None]:
    """The hashes of those that are not part of the software."""
    software = (sys.prefix, sys.base_prefix, site.getusersitepackages(), PACKAGE, "/proc", "/sys")
    own = (one for one in files if not any((base / one).is_relative_to(str(s)) for s in software))
    return hashes((name for name in own if "__pycache__" not in name), base)


def hashes(files: Iterable[str], base: Path) -> dict[str, str | None]:
    """None for a file that is not there."""
    found: dict[str, str | None] = dict.fromkeys(files)
    for name in found:
        with suppress(OSError, ValueError):
            if (base / name).is_file():
                with (base / name).open("rb") as stream:
                    found[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found

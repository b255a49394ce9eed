"""Python's own warnings, from a plug-in or a notebook, as caveats.

riskval cannot know what an overflow or a solver that gave up has done to a result. So each warning
withholds green until the team confirms it, unless it concerns only the code or a picture.
"""

import os
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from riskval.base.caveats import Caveat

_ABOUT_CODE = re.compile("(Deprecation|Future|Import|Resource|Syntax|Bytes|Encoding)Warning$")
_AS_PRINTED = re.compile(r"(?m)^.+?:\d+: (\w*Warning): (.+)$")


@contextmanager
def warnings_as_caveats(take: Callable[[Caveat], object], *, all_threads: bool) -> Iterator[None]:
    """A block in which `take` gets Python's warnings. Those about code are shown as usual."""
    thread, show = threading.get_ident(), warnings.showwarning

    def on_warning(message: Any, *details: Any, **more: Any) -> None:
        if (all_threads or threading.get_ident() == thread) and (caveat := _from_warning(message)):
            take(caveat)
        else:
            show(message, *details, **more)

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = on_warning
        yield


def _from_warning(warning: Warning | str) -> Caveat | None:
    """The caveat for a warning that is being shown; None for one about code."""
    if isinstance(warning, str) or any(_ABOUT_CODE.search(c.__name__) for c in type(warning).mro()):
        return None
    if warning.args and isinstance(warning.args[0], Caveat):
        return warning.args[0]
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    if any(name.startswith("matplotlib.") for name in modules):
        return Caveat("picture", without_folders(str(warning)), blocks_green=False)
    return _caveat(str(warning))


def printed_warnings(notebook: Mapping[str, Any]) -> Iterator[Caveat]:
    """Those that no session heard, as they came before its start or from another process."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", ()))
    for output in (one for one in outputs if one.get("name") == "stderr"):
        for category, text in _AS_PRINTED.findall("".join(output["text"])):
            if not _ABOUT_CODE.search(category):
                yield _caveat(text)


def _caveat(text: str) -> Caveat:
    said = without_folders(text).strip().removesuffix(".")
    return Caveat("warning", f"The calculation gave a warning: “{said}”. Find its cause.")


def without_folders(text: str) -> str:
    """`text` with only the file's name of each absolute path, which a report must not show."""
    root = r"(?:[A-Za-z]:[\\/]|\\\\|/)"
    quoted = rf"""(?<=["'<]){root}[^"'<>\n]*[\\/]"""
    for known in filter(None, (Path.cwd(), os.environ.get("HOME"), sys.prefix)):
        if " " in str(known):
            text = text.replace(str(known), str(known).replace(" ", "_"))
    return re.sub(rf"""{quoted}|(?<![^\s(=]){root}[^\s"']+[\\/]""", "", text)

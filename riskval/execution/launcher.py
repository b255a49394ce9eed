"""The program of a kernel that runs riskval's own notebooks, one after another.

It imports what they all need while the command is still reading its files.
"""

import gc
import os
import runpy
import sys
from contextlib import suppress
from importlib import import_module

_AHEAD = ("riskval.notebook", "riskval.report.plots", "scipy.special")


def begin(folder: str, variables: dict[str, str]) -> None:
    """Forget the last notebook's variables and cells, and move to where the next one runs."""
    # First, since the reset asks for the working folder, and the last one may be gone.
    os.chdir(folder)
    sys.modules["IPython"].get_ipython().reset(new_session=True)
    os.environ.update(variables)


def main() -> None:
    # Imports make no garbage, and looking for it takes a tenth of their time.
    gc.disable()
    # These serve debugging and completion, and ipykernel does without them.
    sys.modules.update(dict.fromkeys(("debugpy", "jedi")))  # type: ignore[arg-type]
    for name in ("ipykernel.kernelapp", *_AHEAD):
        # The notebook will meet the same fault, and report it.
        with suppress(Exception):
            import_module(name)
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    runpy.run_module("ipykernel_launcher", run_name="__main__")

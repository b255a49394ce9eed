"""Reaching Quarto, and the wheels' Pandoc and Typst."""

import os
import re
import shutil
import subprocess
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from riskval.errors import RunError

# A line of a shell script that sets a variable to plain text.
_EXPORT = re.compile(r"""^\s*export (\w+)=["']?([^"'$`\n]*)["']?$""", re.MULTILINE)


def find_quarto() -> str | None:
    """Quarto from QUARTO_PATH, from PATH, or from the `quarto` extra of this environment."""
    if given := os.environ.get("QUARTO_PATH"):
        folders = os.pathsep.join([given, str(Path(given, "bin"))])
        found = shutil.which(given) or shutil.which("quarto", path=folders)
        if found is None:
            raise RunError(f"QUARTO_PATH is {given}, but Quarto is not there.")
    else:
        found = shutil.which("quarto") or shutil.which("quarto", path=sysconfig.get_path("scripts"))
    return found and str(Path(found).absolute())


def find_pandoc() -> str:
    """The wheel's Pandoc, and no other: the output must not depend on what else is installed."""
    spec = find_spec("pypandoc")
    folder = Path(spec.origin).parent / "files" if spec and spec.origin else None
    found = folder and shutil.which("pandoc", path=folder)
    if not found:
        raise RunError("Pandoc is missing. Install the package pypandoc-binary again.")
    return found


def environment(program: str) -> dict[str, str]:
    """The variables that activating its environment would give a Quarto from conda.

    It cannot find its own parts without them. Any that are set already stay as they are.
    """
    scripts = Path(program).resolve().parents[1] / "etc" / "conda" / "activate.d"
    if not (scripts / "quarto.sh").is_file():
        return {}
    found: dict[str, str] = {}
    for script in sorted([*scripts.glob("deno*.sh"), scripts / "quarto.sh"]):
        found |= _EXPORT.findall(script.read_text("utf-8", "replace"))
    return {name: value for name, value in found.items() if name not in os.environ}


@cache
def version_of(program: str) -> str:
    """The last word of the first line that `program --version` prints."""
    env = os.environ | environment(program)
    try:
        done = subprocess.run([program, "--version"], capture_output=True, timeout=120, env=env)
    except (OSError, subprocess.SubprocessError) as error:
        raise RunError(f"{program} does not run: {error}") from None
    first_line = done.stdout.decode("utf-8", "replace").strip().partition("\n")[0]
    if done.returncode or not first_line:
        said = (done.stdout + done.stderr).decode("utf-8", "replace").strip()[-1000:]
        raise RunError(
            f"{program} does not run. Asked for its version, it said: {said or 'nothing'}"
        )
    return first_line.split()[-1]

"""Whether a run folder's files are those that its manifest lists."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from riskval.archive.stored import MANIFEST, Manifest
from riskval.errors import InputError
from riskval.inputs.files.access import open_source

# What Word, LibreOffice, file managers and Jupyter leave behind when someone merely looks.
_LITTER = re.compile(
    r"~\$.*|\.~lock\..*#|\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|\.ipynb_checkpoints|\.riskval-finished"
)
_PIECE = 1 << 20


def intact(path: Path, sha256: str) -> bytes | None:
    """The file as it was hashed, also if Git has since given it Windows line ends; else None."""
    with suppress(OSError):
        content = path.read_bytes()
        for form in (content, content.replace(b"\r\n", b"\n")):
            if hashlib.sha256(form).hexdigest() == sha256:
                return form
    return None


def differs_in_line_ends(file: str, base: Path, sha256: str) -> bool:
    """Whether an input, which may be large, has this hash with the other kind of line ends."""
    unix, windows = hashlib.sha256(), hashlib.sha256()
    with suppress(InputError), open_source(file, base) as stream:
        while piece := stream.read(_PIECE) + stream.readline(_PIECE):
            unix.update(piece := piece.replace(b"\r\n", b"\n"))
            windows.update(piece.replace(b"\n", b"\r\n"))
    return sha256 in (unix.hexdigest(), windows.hexdigest())


def output_problems(folder: Path, manifest: Manifest) -> list[str]:
    """Each file of the folder that is changed, missing or not in the manifest."""
    present = {
        path.relative_to(folder).as_posix()
        for path in folder.rglob("*")
        if path.is_file() and not any(map(_LITTER.fullmatch, path.relative_to(folder).parts))
    }
    problems = []
    for name, sha256 in manifest.outputs.items():
        if name not in present or ".." in PurePosixPath(name).parts:
            problems.append(f"{name} is missing.")
        elif intact(folder / name, sha256) is None:
            problems.append(f"{name} has been changed.")
    added = sorted(present - set(manifest.outputs) - {MANIFEST})
    return problems + [f"{name} was not part of the run." for name in added]

"""Checking a run folder against its manifest, and against a fresh calculation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from riskval.archive.integrity import differs_in_line_ends, output_problems
from riskval.archive.stored import MANIFEST, RESULTS, SPEC, Manifest, read_manifest
from riskval.base.caveats import raise_caveats
from riskval.errors import InputError
from riskval.inputs import resolve
from riskval.inputs.files.access import has_digest, is_synthetic
from riskval.report import numbers
from riskval.spec.model import stored_folder
from riskval.system.processes import Progress
from riskval.workflow.rerun import foreign_code, recompute


@dataclass(frozen=True)
class Verification:
    """`problems` are the differences found; `notes` say what was and was not checked."""

    problems: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.problems


def verify(
    folder: str | PathLike[str],
    *,
    rerun: bool = False,
    inputs: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    notify: Callable[[str], object] | None = None,
) -> Verification:
    """Check a run's outputs against its manifest, and its inputs where they can be reached.

    Hashes show accidents and edits. They are no signature, since whoever edits a file can rewrite
    the manifest.

    Parameters
    ----------
    folder : path
        The run folder.
    rerun : bool
        Also run every notebook again, **users' own included**, and compare the figures, the
        wording and the reports.
    inputs : path, optional
        The folder of the original spec, if it has moved.
    progress : callable, optional
        As in `run`.
    notify : callable, optional
        Is told of code other than riskval's before a rerun starts. By default that is a warning.

    Returns
    -------
    Verification
        `ok`, the `problems`, and `notes` on what was and was not checked.

    Raises
    ------
    InputError
        `folder` is no run folder, or `inputs` no folder.

    Examples
    --------
    >>> verify("runs/equity", rerun=True).ok  # doctest: +SKIP
    True
    """
    path = Path(folder)
    try:
        manifest = read_manifest(path)
    except InputError as error:
        if not (path / MANIFEST).is_file() and not (path / RESULTS).is_file():
            raise
        return Verification((str(error),), ())
    problems = output_problems(path, manifest)
    notes = [f"Checked {numbers.counted(len(manifest.outputs), 'output')} against the manifest."]

    if inputs is not None and not Path(inputs).is_dir():
        raise InputError(f"{inputs} is no folder.")
    base = Path(inputs) if inputs is not None else input_folder(path, manifest)
    reached = [file for file in manifest.inputs if _reachable(file, base)]
    for file in reached:
        if has_digest(file, base, manifest.inputs[file]):
            continue
        if differs_in_line_ends(file, base, manifest.inputs[file]):
            notes.append(f"The input {file} differs in its line ends alone, as Git may leave it.")
        else:
            problems.append(f"The input {file} is not the file that the run used.")
    notes.append(f"Checked {len(reached)} of {numbers.counted(len(manifest.inputs), 'input')}.")
    notes += [
        f"Not reached, so not checked: {file}" for file in manifest.inputs if file not in reached
    ]

    if rerun and problems:
        notes.append("Nothing was recomputed, because the files differ.")
    elif rerun:
        if foreign := foreign_code(path):
            notice = f"The rerun runs code with your rights: {numbers.listed(foreign)}."
            (notify or _warn)(notice)
        problems, compared = recompute(path, base, progress)
        notes += compared
    return Verification(tuple(problems), tuple(notes))


def input_folder(folder: Path, manifest: Manifest) -> Path:
    """Where the inputs are: as seen from the run folder, if both moved together, or as recorded."""
    places = [resolve(stored_folder(folder / SPEC), folder), Path(manifest.input_folder)]
    return max(places, key=lambda base: sum(_reachable(file, base) for file in manifest.inputs))


def _reachable(file: str, base: Path) -> bool:
    try:
        return is_synthetic(file) or resolve(file, base).is_file()
    except OSError:
        return False


def _warn(notice: str) -> None:
    raise_caveats([notice])

"""Starter projects: an example spec with its synthetic tables written out as files."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

from riskval import examples
from riskval.archive.stored import SPEC, RunFolder
from riskval.base.arguments import as_choice
from riskval.base.resources import NOTEBOOKS, REPORTS
from riskval.errors import InputError
from riskval.inputs.files.access import open_file
from riskval.rendering.project import theme_files
from riskval.spec import kinds
from riskval.spec.schema import SCHEMA, schema_text
from riskval.system.folders import building, first_free, is_free, replace, require_free, write
from riskval.workflow.rolling import rolled_forward
from riskval.workflow.runner import run

Template = Literal["change", "annual", "quarto"]
# Those that are specs, which the demo runs.
TEMPLATES: tuple[Template, ...] = ("change", "annual")


def init(
    folder: str | PathLike[str],
    *,
    template: Template = "change",
    from_run: str | PathLike[str] | None = None,
) -> Path:
    """Write a project that runs as it stands: on synthetic data, or a year on from a run.

    Parameters
    ----------
    folder : path
        A folder, which may be new or already hold your data.
    template : {"change", "annual", "quarto"}
        The kind of report. The last is a Quarto document that calls riskval itself.
    from_run : path, optional
        A run folder, in place of the template. Its spec is rolled forward by a year, with its open
        findings and copies of its files, and the run becomes `previous`.

    Returns
    -------
    pathlib.Path
        The project's spec, or its Quarto document.

    Raises
    ------
    InputError
        The folder holds another file of a name that the project needs.

    Examples
    --------
    >>> init("my-report").name  # doctest: +SKIP
    'spec.yml'
    """
    as_choice(template, "template", get_args(Template))
    folder = Path(folder)
    files = _project(template) if from_run is None else rolled_forward(folder, Path(from_run))
    if is_free(folder):
        with building(folder) as draft:
            for name, content in files.items():
                write(draft.path / name, _bytes(content))
        return folder / next(iter(files))
    for name, content in list(files.items()):
        path = folder / name
        blocked = [place for place in path.parents if place.is_file()]
        if isinstance(content, Path) and path.is_file():
            # This year's file is there already.
            del files[name]
        elif blocked or (path.exists() and not (path.is_file() and path.read_bytes() == content)):
            raise InputError(
                f"{[*blocked, path][0]} already exists, and riskval overwrites nothing. Name a "
                "new folder."
            )
    # The spec comes last, so that it is there only if the rest is.
    for name, content in reversed(files.items()):
        replace(folder / name, _bytes(content))
    return folder / next(iter(files))


def _bytes(content: bytes | Path) -> bytes:
    if isinstance(content, bytes):
        return content
    with open_file(content) as stream:
        return stream.read()


def _project(template: Template) -> dict[str, bytes | Path]:
    """Its files by name, the main one first."""
    files: dict[str, bytes | Path] = {}

    def table(match: re.Match[str]) -> str:
        name = f"data/synthetic_{match[1].replace('/', '_')}.csv"
        files[name] = examples.csv_bytes(match[1])
        return name

    def notebook(match: re.Match[str]) -> str:
        files[f"notebooks/{match[1]}"] = (NOTEBOOKS / match[1]).read_bytes()
        return f"notebooks/{match[1]}"

    quarto = template == "quarto"
    source = REPORTS / ("quarto/report.qmd" if quarto else f"{template}.yml")
    text = re.sub(rf"{examples.PREFIX}(\w+/\w+)", table, source.read_text(encoding="utf-8"))
    text = re.sub(r"\.\./notebooks/(\w+\.ipynb)", notebook, text)
    files |= {name: (REPORTS / name).read_bytes() for name in re.findall(r"file: (\w+\.md)", text)}
    for earlier in re.findall(r"(?m)^previous: (\w+)", text):
        files |= {
            f"{earlier}/{p.name}": p.read_bytes() for p in sorted((REPORTS / earlier).iterdir())
        }
    files |= theme_files() if quarto else {SCHEMA: schema_text().encode()}
    return {source.name if quarto else SPEC: text.encode(), **files}


def demo(out: str | PathLike[str] | None = None, **options: Any) -> list[RunFolder]:
    """Run every template on its synthetic data.

    Parameters
    ----------
    out : path, optional
        A new folder for the runs ``change`` and ``annual``, and their projects under ``projects``.
    **options
        As in `run`.

    Returns
    -------
    list of RunFolder
        One for each template.

    Raises
    ------
    InputError
        `out` holds something already.
    RunError
        As in `run`.

    Examples
    --------
    >>> [run.folder.name for run in demo("tour")]  # doctest: +SKIP
    ['change', 'annual']
    """
    folder = first_free(Path("riskval-demo")) if out is None else Path(out)
    require_free(folder)
    specs = [init(folder / "projects" / name, template=name) for name in TEMPLATES]
    return [run(spec, out=folder / spec.parent.name, **options) for spec in specs]


def copy_notebook(kind: str, to: str | PathLike[str] | None = None) -> Path:
    """Write a copy of a kind's notebook, to edit and to name under an analysis's key `notebook`.

    Parameters
    ----------
    kind : str
        The kind of analysis. For "notebook", the copy is a starter.
    to : path, optional
        A new file; by default KIND.ipynb.

    Returns
    -------
    pathlib.Path
        The copy.

    Raises
    ------
    ArgumentError
        There is no such kind.
    InputError
        The file exists.

    Examples
    --------
    >>> copy_notebook("scr_change", "ours.ipynb").name  # doctest: +SKIP
    'ours.ipynb'
    """
    model = kinds.model(as_choice(kind, "kind", kinds.names()))
    source = model.shipped_notebook()
    path = Path(source.name if to is None else to)
    path = path / source.name if path.is_dir() else path
    if path.exists():
        raise InputError(f"{path} already exists, and riskval overwrites nothing.")
    write(path, source.read_bytes())
    return path

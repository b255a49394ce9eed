"""Running a stored run again, and setting all that it says against the fresh one.

With the same software, the wording, the figures and the reports must come out the same. Other
software may word and draw them differently. The reports must then still state what was recomputed.
"""

import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from riskval.archive import migration, texts
from riskval.archive.compare import ABSENT, between, outcomes
from riskval.archive.integrity import intact
from riskval.archive.likeness import same_content
from riskval.archive.stored import RESULTS, SPEC, RunFolder, open_run
from riskval.errors import RiskvalError
from riskval.execution import outputs
from riskval.inputs import resolve
from riskval.rendering.project import DOCUMENT
from riskval.rendering.render import choose_renderer
from riskval.report import Table, numbers
from riskval.report.blocks import STATUS_WORDS, as_plain
from riskval.report.model import REGISTERS
from riskval.spec import kinds
from riskval.system.processes import Progress
from riskval.system.versions import code_digest, versions
from riskval.workflow.runner import Options, run_with

_FOLLOWED = ("state", "changes", "raised", "first_due", "earlier_severity", "reported", "earlier")


def stored_keys(folder: Path) -> dict[str, Any]:
    """The stored spec as it was written, which was by the rules of YAML 1.1."""
    with suppress(OSError, yaml.YAMLError):
        keys = yaml.safe_load((folder / SPEC).read_bytes())
        if isinstance(keys, dict) and all(isinstance(a, dict) for a in keys.get("analyses", [0])):
            return keys
    return {"analyses": []}


def foreign_code(folder: Path) -> list[str]:
    """The notebooks and plug-ins, other than riskval's own, that a rerun would run."""
    return [
        f"the notebook {analysis['notebook']}"
        if analysis.get("notebook")
        else f"the plug-in kind {analysis.get('kind')}"
        for analysis in stored_keys(folder)["analyses"]
        if analysis.get("notebook") or analysis.get("kind") not in kinds.BUILT_IN
    ]


def recompute(folder: Path, base: Path, progress: Progress | None) -> tuple[list[str], list[str]]:
    """The problems that a fresh run shows, and notes on what was and was not compared."""
    stored, keys = open_run(folder), stored_keys(folder)
    software = _other_software(stored)
    unlike = f"the run was made with {numbers.listed(software)}" if software else ""
    with tempfile.TemporaryDirectory(prefix="riskval-", ignore_cleanup_errors=True) as scratch:
        overrides = {
            f"{a['id']}.parameters": a["parameters"]
            for a in keys["analyses"]
            if a.get("parameters")
        }
        for one in keys["analyses"]:
            overrides |= {f"{one['id']}.{k}": v for k, v in migration.overrides(one).items()}
        overrides["folder"] = str(base.resolve() if base.is_dir() else scratch)
        overrides["logo"] = next((str(path.resolve()) for path in folder.glob("logo.*")), None)
        replaced = keys.get("document", {}).get("supersedes")
        for key, run_folder in {
            "previous": keys.get("previous"),
            "document.supersedes": replaced,
        }.items():
            if run_folder and not (resolve(run_folder, base) / RESULTS).is_file():
                overrides[key], unlike = None, unlike or "the earlier run was not reached"
        render = (
            not unlike and stored.manifest.renderer_version == choose_renderer("embedded").version
        )
        options = Options(
            formats=(*stored.reports,) or ("html",),
            renderer="embedded" if render else None,
            cache=False,
            started=stored.manifest.created,
        )
        try:
            fresh = run_with(folder / SPEC, Path(scratch, "rerun"), overrides, options, 1, progress)
        except RiskvalError as error:
            cause = str(error).removesuffix(error.postscript)
            return [f"The run could not be repeated. {cause}"], []
        inputs = stored.manifest.inputs
        if any(inputs.get(f, sha256) != sha256 for f, sha256 in fresh.manifest.inputs.items()):
            unlike = unlike or "an input has other line ends"
        problems, notes = _compared(stored, fresh, unlike)
    libraries = [
        f"{name} {was} (now {now})"
        for name, was in stored.manifest.versions.items()
        if was != (now := fresh.manifest.versions.get(name, was))
    ]
    if problems and (causes := list(dict.fromkeys([*software, *libraries]))):
        problems.append(
            f"The likely cause is that the run was made with {numbers.listed(causes)}. "
            + _way_to_repeat(stored)
        )
    return problems, notes


def _way_to_repeat(stored: RunFolder) -> str:
    advice = (
        "A later release may have corrected a result; verify with the versions in the manifest."
    )
    now = versions()["numpy"]
    if (was := stored.manifest.versions.get("numpy", now)) == now:
        return advice
    python = ".".join(stored.manifest.versions.get("python", "3").split(".")[:2])
    return (
        f"{advice} Start with Python {python} and 'pip install numpy=={was}', as another NumPy may "
        "draw other numbers."
    )


def _other_software(stored: RunFolder) -> list[str]:
    was, now = stored.manifest.versions, versions(numerical_only=True)
    found = [f"{name} {was[name]} (now {v})" for name, v in now.items() if was.get(name, v) != v]
    if was.get("riskval") == now["riskval"] and stored.manifest.code_sha256 != code_digest():
        found.insert(0, f"another build of riskval {now['riskval']}")
    return found


def _compared(stored: RunFolder, fresh: RunFolder, unlike: str) -> tuple[list[str], list[str]]:
    old, new = outcomes(stored), outcomes(fresh)
    if unlike:
        old["figures"], new["figures"] = (_unworded(one["figures"]) for one in (old, new))
        for name, one in stored.analyses.items():
            old["verdicts"][name] = f"{migration.verdict(one.kind, one.verdict)} ({one.status})"
    old["wording"], new["wording"] = _wording(stored, unlike), _wording(fresh, unlike)
    # A later release may report more figures than the stored run has.
    problems = [
        f"On recomputing, {difference}"
        for difference in between(stored, old, new)
        if difference.first is not ABSENT or not unlike
    ]
    problems += [*_headlines(stored, fresh)] if unlike else []
    notes = ["Recomputed every analysis, and compared its verdict and figures."]
    if problems:
        return problems, [*notes, "The reports were not compared, as those differ already."]
    rendered: list[str] = []
    if unlike:
        notes.append(f"The wording and the plots were not compared, because {unlike}.")
    else:
        problems, exact = _documents(stored, fresh)
        notes.append("Compared the wording and the plots.")
        # A plot that differs in its rounding changes the bytes of the HTML and the PDF.
        rendered = [form for form in fresh.reports if exact or form in ("docx", "xlsx")]
    names = [stored.reports[form].name for form in rendered if form in stored.reports]
    problems += [
        f"{name} is not the report that this run gives."
        for name in names
        if not _is_same(name, stored, fresh)
    ]
    if names:
        notes.append(f"Rendered again, and compared whole: {numbers.listed(names)}.")
    for form, path in stored.reports.items():
        if form in rendered:
            continue
        whole, text = form not in ("xlsx", "brief"), texts.text_of(path)
        if missing := _unstated(stored, stored if unlike else fresh, text, whole):
            problems.append(f"{path.name} does not state {missing}, as this run does.")
        sought = "the title, verdicts and figures" if whole else "the title"
        notes.append(
            f"Looked for {sought} in {path.name}. The rest was "
            "not checked, as it cannot be rendered to the same bytes here."
        )
    return problems, notes


def _unworded(figures: Any) -> Any:
    """Results without their sentences, which another release may word differently."""
    if isinstance(figures, dict):
        return {k: _unworded(v) for k, v in figures.items() if k not in ("warnings", "reason")}
    return [*map(_unworded, figures)] if isinstance(figures, list) else figures


def _wording(one: RunFolder, unlike: str) -> dict[str, Any]:
    """All words of results.json; or with `unlike` software, what no release rewords."""
    keys = one.results.model_dump(mode="json", exclude={"analyses", "format"})
    if unlike:
        # What follows from the earlier report is left out too, as that may not have been reached.
        lists = {
            name: [
                {key: value for key, value in one.items() if key not in _FOLLOWED}
                for one in keys[name]
                if one["state"] != "dropped"
            ]
            for name in ("findings", *REGISTERS)
        }
        return keys | lists | dict.fromkeys(("warnings", "synthetic", "parts", "decision"))
    left_out = {"results", "status", "verdict"}
    return keys | {"analyses": {n: a.model_dump(exclude=left_out) for n, a in one.analyses.items()}}


def _headlines(stored: RunFolder, fresh: RunFolder) -> Iterator[str]:
    """Another release may choose other figures for a headline, but its section still gives them."""
    for name, analysis in stored.analyses.items():
        # The headline of a judgement holds no figure of riskval's.
        if kinds.class_of(analysis.kind).judged_by_the_team or name not in fresh.analyses:
            continue
        said = [fresh.analyses[name].headline, *_statements(_notebook(fresh, name))]
        known = texts.figures(" ".join(said))
        for figure in texts.figures(analysis.headline):
            if figure not in known:
                yield f"On recomputing, {name}.headline: the figure {figure} is not found."


def _notebook(run: RunFolder, name: str) -> Path:
    return run.folder / "notebooks" / f"{name}.ipynb"


def _documents(stored: RunFolder, fresh: RunFolder) -> tuple[list[str], bool]:
    """The differences in the document and its plots, and whether their bytes are the same."""
    problems, exact = [], True
    for name, sha256 in fresh.manifest.outputs.items():
        compared = name == DOCUMENT or name.startswith("figures/")
        if not compared or stored.manifest.outputs.get(name) == sha256:
            continue
        # Only Word takes the bitmaps.
        exact &= name.endswith(".png") and name.replace(".png", ".svg") in fresh.manifest.outputs
        if not _is_same(name, stored, fresh):
            problems.append(f"{name} is not what this run gives.")
    return problems, exact


def _is_same(name: str, stored: RunFolder, fresh: RunFolder) -> bool:
    old = intact(stored.folder / name, stored.manifest.outputs.get(name, ""))
    return old is not None and same_content(name, old, (fresh.folder / name).read_bytes())


def _unstated(stored: RunFolder, source: RunFolder, text: str, whole: bool) -> str | None:
    """The first thing that a report's `text` lacks, of what the notebooks of `source` concluded."""
    letters, figures = texts.letters(text), set(texts.figures(text))
    said = [stored.results.title]
    analyses = stored.analyses if whole else {}
    for analysis in analyses.values():
        said += [analysis.verdict, STATUS_WORDS[analysis.status]]
    if lacking := next((words for words in said if texts.letters(words) not in letters), None):
        return f"“{lacking}”"
    for name, analysis in analyses.items():
        for words in (
            analysis.headline,
            *_statements(_notebook(source, name)),
        ):
            if absent := [figure for figure in texts.figures(words) if figure not in figures]:
                return f"the figure {absent[0]} of '{name}'"
    return None


def _statements(notebook: Path) -> Iterator[str]:
    found = outputs.collect(json.loads(notebook.read_bytes()))
    if found.record:
        yield found.record.finding.conclusion
    for table in (block for block in found.blocks if isinstance(block, Table)):
        # A first column may hold long labels, which a line can break anywhere.
        yield from (as_plain(cell) for row in table.rows for cell in row[1:])

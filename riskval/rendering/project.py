"""Writing a report as a Quarto project that needs nothing outside its folder."""

import base64
from collections.abc import Sequence
from pathlib import Path

import yaml

from riskval.base.resources import THEME
from riskval.rendering.images import Image
from riskval.report import Figure, fonts
from riskval.report.document import Document
from riskval.report.markdown import figure_path
from riskval.report.model import Report
from riskval.system.folders import write

DOCUMENT, BRIEF, STYLES = "report.qmd", "brief.qmd", "reference.docx"
EXTENSION = "_extensions/riskval"
QUARTO_FORMATS = {"html": "riskval-html", "pdf": "riskval-typst", "docx": "riskval-docx"}


def write_project(
    folder: Path,
    report: Report,
    document: Document,
    formats: Sequence[str],
    logo: Image | None,
    word_template: bytes | None,
) -> None:
    """The document with its figures and theme; for Word, also bitmaps and styles."""
    write(folder / DOCUMENT, document.text)
    if "brief" in formats:
        write(folder / BRIEF, document.briefs[0])
    (folder / "figures").mkdir()
    scopes = [(s.id, s.blocks) for s in report.sections] + [
        ("0", c.blocks) for c in report.chapters
    ]
    for scope, blocks in scopes:
        for figure in (block for block in blocks if isinstance(block, Figure)):
            content = figure.content if figure.format == "svg" else base64.b64decode(figure.content)
            write(folder / figure_path(figure, scope), content)
    if logo and report.logo:
        write(folder / report.logo, logo.content)
    for name, content in theme_files().items():
        write(folder / name, content)
    # The fallback face is large, so it goes only where some character needs it.
    for path in fonts.fallback_files() if fonts.beyond_main(document.text) else []:
        write(folder / EXTENSION / "fonts" / path.name, path.read_bytes())

    settings: dict[str, object] = {QUARTO_FORMATS[form]: "default" for form in ("html", "pdf")}
    if "docx" in formats:
        from riskval.rendering import word

        word.draw_bitmaps(folder)
        styles = word.reference_document(
            report.colour, report.footer, report.control, word_template
        )
        write(folder / STYLES, styles)
        settings[QUARTO_FORMATS["docx"]] = {"reference-doc": STYLES}
    project = {"project": {"type": "default", "render": [DOCUMENT]}, "format": settings}
    write(folder / "_quarto.yml", yaml.safe_dump(project, sort_keys=False))


def theme_files() -> dict[str, bytes]:
    """The Quarto extension, as `quarto add` would leave it."""
    paths = sorted(filter(Path.is_file, THEME.rglob("*")))
    return {f"{EXTENSION}/{p.relative_to(THEME).as_posix()}": p.read_bytes() for p in paths}

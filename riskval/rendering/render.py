"""The two renderers: Quarto, and Pandoc with Typst from wheels."""

import base64
import calendar
import datetime
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from riskval.archive.stored import REPORTS
from riskval.base.arguments import as_choice
from riskval.errors import RunError
from riskval.rendering.engines import environment, find_pandoc, find_quarto, version_of
from riskval.rendering.project import BRIEF, DOCUMENT, EXTENSION, QUARTO_FORMATS, STYLES
from riskval.report.document import Document
from riskval.report.model import Report
from riskval.system.folders import cause_of, write
from riskval.system.processes import Supervisor

RendererName = Literal["auto", "quarto", "embedded"]
_TIMEOUT = 1800
_MEDIA = {".svg": b"image/svg+xml", ".png": b"image/png", ".jpg": b"image/jpeg"}
# PDF/A needs a date, and a zip file none before 1980; the clock would make reruns differ.
_UNDATED = datetime.date(1980, 1, 1)
# With this much memory to allocate from, Pandoc spends less time collecting garbage.
_ROOMY = ("+RTS", "-A32m", "-O256m", "-RTS")
# riskval writes none of these forms, and looking for them takes a quarter of the reading.
_READER = (
    "markdown-smart-definition_lists-example_lists-line_blocks-raw_tex"
    "-grid_tables-multiline_tables-simple_tables"
)
_PANDOC_OPTIONS = {
    "html": [
        *("--to=html5", "--output=report.html", f"--template={EXTENSION}/template.html"),
        *(f"--css={EXTENSION}/theme.css", "--toc", "--toc-depth=2"),
    ],
    "pdf": ["--to=typst-smart", "--output=report.typ", f"--template={EXTENSION}/template.typ"],
    "docx": ["--to=docx", "--output=report.docx", f"--reference-doc={STYLES}"],
}


@dataclass(frozen=True)
class Renderer:
    """`program` is the Quarto or Pandoc to call. `notice` says why an installed Quarto is not."""

    name: Literal["quarto", "embedded"]
    program: str
    version: str
    notice: str | None = None

    def command(self, form: str) -> list[str]:
        if self.name == "quarto":
            keep = ["--metadata", "keep-typ:true"] if form == "pdf" else []
            return [self.program, "render", DOCUMENT, "--to", QUARTO_FORMATS[form], *keep]
        own = {"html": "html", "pdf": "typst", "docx": "word"}[form]
        filters = [f"--lua-filter={EXTENSION}/{name}.lua" for name in ("crossref", "theme", own)]
        common = [f"--from={_READER}", "--standalone", "--wrap=none", "--eol=lf", *filters]
        options = ["--metadata=lang:en", *common, *_PANDOC_OPTIONS[form], *_ROOMY]
        return [self.program, DOCUMENT, *options]


def choose_renderer(name: RendererName) -> Renderer:
    """Quarto where it is installed and starts, unless `name` says otherwise."""
    as_choice(name, "renderer", ("auto", "quarto", "embedded"))
    notice = None
    if name != "embedded" and (quarto := find_quarto()):
        try:
            return Renderer("quarto", quarto, version_of(quarto))
        except RunError as error:
            if name == "quarto":
                raise
            notice = f"The embedded renderer was used, because {error}"
    if name == "quarto":
        raise RunError(
            "Quarto is not installed. Put it on PATH, set QUARTO_PATH, or use the "
            "embedded renderer."
        )
    pandoc = find_pandoc()
    version = f"Pandoc {version_of(pandoc)}, Typst {metadata.version('typst')}"
    return Renderer("embedded", pandoc, version, notice)


def render(
    folder: Path,
    formats: Sequence[str],
    renderer: Renderer,
    report: Report,
    document: Document,
    supervisor: Supervisor,
    jobs: int,
) -> None:
    """Add the reports to the project in `folder`, up to `jobs` of them at once.

    Each is made in a copy, which keeps the renderers' own files out of the run folder and out of
    each other's way.
    """
    stamp = calendar.timegm(max(report.valuation_date or _UNDATED, _UNDATED).timetuple())
    needed = [
        file
        for file in folder.rglob("*")
        if file.is_file() and file.relative_to(folder).parts[0] not in ("notebooks", "inputs")
    ]

    def converted(copy: Path, form: str, text: str) -> Path:
        """The renderer's output. For a PDF, that is its source in Typst."""
        for file in needed:
            write(copy / file.relative_to(folder), file.read_bytes())
        write(copy / DOCUMENT, text)
        name = f"{'Quarto' if renderer.name == 'quarto' else 'Pandoc'}, rendering {form},"
        path = copy / ("report.typ" if form == "pdf" else REPORTS[form])
        env = environment(renderer.program) | {"SOURCE_DATE_EPOCH": str(stamp)}
        try:
            supervisor.call(name, renderer.command(form), copy, env, _TIMEOUT)
        except RunError:
            # This fails too if the renderer ran out of room.
            write(copy / "room", bytes(1 << 22))
            raise
        if not path.is_file():
            raise RunError(f"{name} ended without writing {path.name}.")
        return path

    def made(form: str, text: str) -> bytes:
        with _scratch() as copy:
            path = converted(copy, form, text)
            if form == "html" and renderer.name == "embedded":
                return _in_one_file(path)
            return _typeset(path.read_bytes(), copy, stamp) if form == "pdf" else path.read_bytes()

    def in_typst(text: str) -> bytes:
        with _scratch() as copy:
            return converted(copy, "pdf", text).read_bytes()

    # Typst must wait for Pandoc. So two jobs share that first, and the other formats follow it.
    source = b""
    if renderer.name == "embedded" and "pdf" in formats:
        source = b"\n".join(supervisor.map(in_typst, document.halves, jobs))

    def files(form: str) -> dict[str, str | bytes]:
        if form == "xlsx":
            from riskval.rendering.excel import workbook

            return {REPORTS[form]: workbook(report, document.tables)}
        if form == "brief":
            text, content = _two_pages((text, made("pdf", text)) for text in document.briefs)
            return {BRIEF: text, REPORTS[form]: content}
        if form == "pdf" and source:
            return {REPORTS[form]: _typeset(source, folder, stamp)}
        return {REPORTS[form]: made(form, document.text)}

    # Quarto keeps caches of its own that two renders may not write at once.
    for done in supervisor.map(files, formats, jobs if renderer.name == "embedded" else 1):
        for name, content in done.items():
            write(folder / name, content)


@contextmanager
def _scratch() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="riskval-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise RunError(
            f"The temporary folder {tempfile.gettempdir()} cannot be written to: "
            f"{cause_of(error)} Free some space there, or set TMPDIR to another folder."
        ) from None


def _two_pages(briefs: Iterable[tuple[str, bytes]]) -> tuple[str, bytes]:
    from pypdf import PdfReader

    for text, pdf in briefs:
        if len(PdfReader(io.BytesIO(pdf)).pages) <= 2:
            return text, pdf
    raise RunError("The brief cannot be held to two pages. Shorten the title and 'document'.")


def _in_one_file(page: Path) -> bytes:
    """The page with its styles and pictures. Pandoc's own way of that is slow."""

    def picture(found: re.Match[bytes]) -> bytes:
        path = page.parent / unquote(found[2].decode())
        content = base64.b64encode(path.read_bytes())
        return b'%s"data:%s;base64,%s"' % (found[1], _MEDIA[path.suffix], content)

    styles = b"<style>\n%s</style>" % (page.parent / EXTENSION / "theme.css").read_bytes()
    text = re.sub(rb'<link rel="stylesheet"[^>]*>', lambda _: styles, page.read_bytes(), count=1)
    return re.sub(rb'(<img (?:class="logo" )?src=)"([^"]+)"', picture, text)


def _typeset(source: bytes, project: Path, stamp: int) -> bytes:
    """Both renderers end here, so that the PDF's standards do not depend on Quarto's version."""
    import typst

    try:
        return typst.compile(  # type: ignore[misc]  # Its stubs want the paths as bytes too.
            source,
            root=str(project),
            font_paths=[str(project / EXTENSION / "fonts")],
            ignore_system_fonts=True,
            pdf_standards=["a-2b", "ua-1"],
            timestamp=stamp,
        )
    except typst.TypstError as error:
        raise RunError(f"Typst could not set the PDF: {error}.") from None

"""The report as one Quarto Markdown document, which both renderers read."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from riskval.report import bibliography, follow_up, fonts, numbers
from riskval.report import markdown as md
from riskval.report.blocks import Content, Rich, Table, statement
from riskval.report.model import Report, Section
from riskval.report.provenance import provenance
from riskval.report.schedule import schedule
from riskval.report.summary import BRIEFS, summary

_STANDING_LIMITS = (
    "Intervals and p-values allow for simulation and sampling error only. They do not show that "
    "the model or its data are right. The criteria are the firm's own. This report supports the "
    "firm's validation; it is no statement of compliance with any law or regulation."
)
Pieces = Iterator[str | md.Placed]


@dataclass(frozen=True)
class Document:
    """The text of report.qmd, and the warnings that concern the report as a whole.

    `briefs` are ever shorter texts for the board. `tables` has each with its scope, in order.
    """

    text: str
    warnings: tuple[str, ...]
    briefs: tuple[str, ...]
    tables: tuple[tuple[str, Table], ...]


def compose(report: Report) -> Document:
    """Write the report. Characters that no font has become one more of its limitations."""
    lacking = fonts.missing(_text(_masthead(report), _body(report)))
    if lacking:
        # Figures report their own missing characters in the same words; one statement is enough.
        sections = [_without_fonts(section) for section in report.sections]
        notes = [*report.warnings, fonts.missing_caveat(lacking).message]
        report = replace(report, sections=sections, warnings=notes)
    keys = _masthead(report) | {"missing-glyphs": [f"{ord(c):04X}" for c in lacking]}
    body, count = list(_body(report)), len(_limitations(report))
    closing = md.division("small-print", md.inline(_STANDING_LIMITS))
    briefs = (
        _text(keys | {"kicker": "Brief for the board"}, [*summary(report, count, size), closing])
        for size in BRIEFS
    )
    placed = [piece for piece in body if isinstance(piece, md.Placed)]
    tables = tuple((scope, item) for item, scope, _ in placed if isinstance(item, Table))
    return Document(_text(keys, body), tuple(report.warnings), tuple(briefs), tables)


def _without_fonts(section: Section) -> Section:
    caveats = [caveat for caveat in section.finding.caveats if caveat.name != "fonts"]
    return replace(section, finding=replace(section.finding, caveats=caveats))


def _text(keys: dict[str, object], pieces: Iterable[str | md.Placed]) -> str:
    lines = [f"{key}: {json.dumps(v, ensure_ascii=False)}" for key, v in keys.items() if v]
    texts = (piece if isinstance(piece, str) else md.block(*piece) for piece in pieces)
    return "\n\n".join(["\n".join(["---", *lines, "---"]), *texts]) + "\n"


def _masthead(report: Report) -> dict[str, object]:
    """The keys that the theme reads. Quarto would parse `author` and `date`, so these differ."""
    control = report.control
    texts = {
        "title": report.title,
        "entity": report.entity,
        "valuation-date": report.valuation_date and numbers.date(report.valuation_date),
        "currency": report.currency,
        "report-version": control.version,
        "issued": control.date and numbers.date(control.date),
        "prepared-by": control.author,
        "classification": control.classification,
        "supersedes": report.supersedes,
        "notice": " ".join(report.notices),
        "page-footer-text": report.footer,
    }
    keys: dict[str, object] = {key: md.shielded(text) for key, text in texts.items() if text}
    look = {"firm-colour": report.colour.removeprefix("#"), "firm-logo": report.logo}
    return keys | look | {"draft-mark": control.draft, "by-riskval": True}


def _body(report: Report) -> Pieces:
    limitations = _limitations(report)
    yield from summary(report, len(limitations))
    yield md.division("contents", "")

    yield from _chapters(report, before=True)
    for number, section in report.numbered():
        if report.entities and number.endswith(".1"):
            group = number.partition(".")[0]
            yield md.heading(md.numbered(group, report.entity_of(section)), 1, f"#part-{group}")
        yield from _analysis(report, number, section)
    yield from _chapters(report, before=False)

    closing = [
        ("Schedule of validation", report.parts and schedule(report)),
        ("Findings and actions", report.actions and follow_up.actions(report)),
        ("Since the earlier report", report.earlier and follow_up.movement(report, report.earlier)),
        ("Limitations", _limitations_text(limitations)),
        ("Sign-off", _sign_off(report)),
    ]
    chapter = len(report.chapters) + len(report.entities or report.sections)
    for title, content in closing:
        if content:
            chapter += 1
            yield md.heading(md.numbered(chapter, title), 1, f"#part-{chapter}")
            yield from content
    appendices = [("Method", _method(report)), ("Provenance", provenance(report))]
    if any(_moved(report, section) for section in report.sections):
        appendices.insert(0, ("Detail", _detail(report)))
    for letter, (title, content) in zip("ABC", appendices, strict=False):
        yield md.heading(f"Appendix {letter}: {title}", 1, f"#{title.lower()}")
        yield from content


def _chapters(report: Report, *, before: bool) -> Pieces:
    for number, chapter in report.own_chapters():
        if chapter.before == before:
            yield md.heading(md.numbered(number, chapter.title), 1, f"#part-{number}")
            yield from (md.Placed(block, "0", 1) for block in chapter.blocks)


def _analysis(report: Report, number: str, section: Section) -> Pieces:
    depth = 2 if report.entities else 1
    yield md.heading(md.numbered(number, section.title), depth, f"#analysis-{section.id}")
    yield md.facts(section.finding.facts())
    if section.commentary:
        yield md.heading("Commentary", depth + 1, ".unlisted")
        yield md.prose(section.commentary)
    moved = _moved(report, section)
    for block in section.blocks:
        if block is not report.lead and block not in moved:
            yield md.Placed(block, section.id, depth + 1)
    if moved:
        yield md.division("small-print", f"The detail is in [Appendix A](#detail-{section.id}).")


def _moved(report: Report, section: Section) -> list[Content]:
    """The blocks that stand in the appendix. An analysis without a main figure keeps them all."""
    lead = section.lead if report.detail_apart else None
    return [block for block in section.blocks if lead and block is not lead]


def _detail(report: Report) -> Pieces:
    for number, section in report.numbered():
        if blocks := _moved(report, section):
            # The link's target is a span, as Quarto 1.7 drops that of an unlisted heading.
            title = md.inline(md.numbered(f"A.{number}", report.name_of(section)))
            yield f"## [{title}]{{#detail-{section.id}}} {{.unlisted}}"
            yield from (md.Placed(block, section.id, 3) for block in blocks)


def _limitations(report: Report) -> list[Rich]:
    items: list[Rich] = list(report.warnings)
    for _, section in report.numbered():
        items += [[*report.lead_in(section), *statement(one)] for one in section.finding.caveats]
    return items


def _limitations_text(limitations: list[Rich]) -> Iterator[str]:
    yield md.bullets(limitations) if limitations else "No analysis raised a warning."
    yield md.inline(_STANDING_LIMITS)


def _sign_off(report: Report) -> Iterator[str]:
    rows = [[role, name, "", ""] for role, name in report.sign_off]
    table = md.grid(["Role", "Name", "Date", "Signature"], rows, "llll", widths=[30, 25, 15, 30])
    yield md.division("sign-off", table)


def _method(report: Report) -> Iterator[str]:
    used = [method for _, section in report.numbered() for method in section.methods]
    methods = {(method.title, *method.paragraphs): method for method in used}
    for title, *paragraphs in methods:
        yield md.heading(title, 2, ".unlisted")
        yield from map(md.inline, paragraphs)
    if not methods:
        yield "The methods are those of the validation team's own notebooks."
    if references := bibliography.references(methods.values()):
        yield md.heading("References", 2, ".unlisted")
        yield md.bullets(references)

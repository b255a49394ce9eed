"""The report as one Quarto Markdown document, which both renderers read."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, zip_longest
from typing import Any

from riskval.report import bibliography, edits, follow_up, fonts, numbers
from riskval.report import markdown as md
from riskval.report.blocks import (
    Content,
    Figure,
    Heading,
    Inline,
    Link,
    Rich,
    Strong,
    Table,
    joined,
    parts,
)
from riskval.report.coverage import coverage
from riskval.report.finding import Method, statement
from riskval.report.input_checks import input_checks
from riskval.report.model import REGISTERS, Report, Section
from riskval.report.provenance import file_links, provenance
from riskval.report.revision import revision
from riskval.report.summary import BRIEFS, summary

_STANDING_LIMITS = (
    "Intervals and p-values allow for simulation and sampling error only. They do not show that "
    "the model or its data are right. The firm answers for the criteria, also where it kept a "
    "default. This report supports the firm's validation; it is no statement of compliance with "
    "any law or regulation."
)
_MOST_LINKS = 8
Pieces = Iterator[str | md.Placed]
# A method's title and paragraphs. Analyses with the same one share it.
_Passage = tuple[str, ...]


@dataclass(frozen=True)
class Document:
    """The text of report.qmd, and the warnings that concern the report as a whole.

    `halves` are that text as two documents, which can be converted at the same time. `briefs` are
    ever shorter texts for the board. `tables` has each with its scope, in order.
    """

    text: str
    halves: tuple[str, str]
    warnings: tuple[str, ...]
    briefs: tuple[str, ...]
    tables: tuple[tuple[str, Table], ...]


def compose(report: Report) -> Document:
    """Write the report. Characters that no font has become one more of its limitations."""
    body = list(_body(report))
    texts = _texts(body)
    lacking = fonts.missing(_text(_masthead(report), texts))
    if lacking:
        # Figures report their own missing characters in the same words; one statement is enough.
        sections = [_without_fonts(section) for section in report.sections]
        notes = [*report.warnings, fonts.missing_caveat(lacking).message]
        report = replace(report, sections=sections, warnings=notes)
        body = list(_body(report))
        texts = _texts(body)
    keys = _masthead(report) | {"missing-glyphs": [f"{ord(c):04X}" for c in lacking]}
    count = len(_limitations(report))
    closing = md.division("small-print", md.inline(_STANDING_LIMITS))
    briefs = (
        _text(keys | {"kicker": "Brief for the board"}, [*summary(report, count, size), closing])
        for size in BRIEFS
    )
    placed = [piece for piece in body if isinstance(piece, md.Placed)]
    tables = tuple((scope, item) for item, scope, _ in placed if isinstance(item, Table))
    cut = _middle(texts)
    halves = _text(keys, texts[:cut]), _text(keys | {"continued": True}, texts[cut:])
    return Document(_text(keys, texts), halves, tuple(report.warnings), tuple(briefs), tables)


def _middle(texts: Sequence[str]) -> int:
    """The position of the chapter heading that lies nearest to the middle of the text."""
    before = [0, *accumulate(map(len, texts))]
    headings = (at for at, text in enumerate(texts) if text.startswith("# "))
    return min(headings, key=lambda at: abs(before[at] - before[-1] / 2))


def _without_fonts(section: Section) -> Section:
    caveats = [caveat for caveat in section.finding.caveats if caveat.name != "fonts"]
    return replace(section, finding=replace(section.finding, caveats=caveats))


def _text(keys: dict[str, object], pieces: Iterable[str | md.Placed]) -> str:
    lines = [f"{key}: {json.dumps(v, ensure_ascii=False)}" for key, v in keys.items() if v]
    return "\n\n".join(["\n".join(["---", *lines, "---"]), *_texts(pieces)]) + "\n"


def _texts(pieces: Iterable[str | md.Placed]) -> list[str]:
    return [piece if isinstance(piece, str) else md.block(*piece) for piece in pieces]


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
        "run-at": report.run_at,
        "supersedes": report.superseded and report.superseded.name,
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
    files, methods = file_links(report), _method_links(report)
    for number, section in report.numbered():
        if report.entities and number.endswith(".1"):
            group = number.partition(".")[0]
            yield md.heading(md.numbered(group, report.entity_of(section)), 1, f"#part-{group}")
        yield from _analysis(report, number, section)
        if links := _references(report, section, files, methods):
            yield md.division("links", md.inline(links))
    yield from _chapters(report, before=False)

    closing: list[tuple[str, Any]] = [
        ("Coverage of the validation", report.parts and coverage(report)),
        *((REGISTERS[k], v and follow_up.register(report, k)) for k, v in report.registers.items()),
        ("Findings and actions", report.actions and follow_up.actions(report)),
        ("Since the earlier report", report.earlier and follow_up.movement(report, report.earlier)),
        ("Since the version before", report.superseded and revision(report, report.superseded)),
        ("Limitations", [*_limitations_text(limitations), *input_checks(report)]),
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
    yield md.facts([*_facts(report, section)])
    moved = _moved(report, section)
    blocks = [block for block in section.blocks if block is not report.lead and block not in moved]
    if moved:
        blocks = [block for block in blocks if not isinstance(block, Heading)]
    if section.lead in blocks and report.detail_apart:
        blocks.sort(key=lambda block: block is not section.lead)
    # The picture comes before the commentary, so that it can share the finding's page.
    if blocks and blocks[0] is section.lead:
        yield md.Placed(blocks.pop(0), section.id, depth + 1)
    if section.commentary:
        yield md.heading("Commentary", depth + 1, ".unlisted")
        yield md.prose(section.commentary)
    yield from (md.Placed(block, section.id, depth + 1) for block in blocks)


def _facts(report: Report, section: Section) -> Iterator[tuple[str, Rich]]:
    for label, text in replace(section.finding, next_step=section.next_step).facts():
        if label == "Result" and section.edits:
            yield "Edited", edits.remark(report, section)
        if label == "Result" and section.tested:
            yield "Loss tested", section.tested
        # An edited method may have replaced any default.
        is_criterion = label == "Criterion" and section.set_by and not section.edits
        yield label, [*parts(text), f" {section.set_by}"] if is_criterion else text
        if label == "Result" and (judgement := section.judgement):
            yield "Judgement", [section.badges[-1], f" {judgement.reason}"]


def _references(
    report: Report,
    section: Section,
    files: Mapping[tuple[str, str], Link],
    methods: Mapping[_Passage, Link],
) -> list[Inline]:
    """Links to all else that the report says of an analysis."""
    detail = [Link("Appendix A", section.id, to="detail")] if _moved(report, section) else []
    findings = [one for one in report.actions if one.analysis == section.id]
    groups = {
        "Detail": detail,
        "Findings": [report.link_to(action) for action in findings],
        "Method": [methods[_passage(method)] for method in section.methods],
        "Input": [files[file] for file in section.files],
    }
    text: list[Inline] = []
    for label, given in groups.items():
        if links := list(dict.fromkeys(given)):
            more = f" and {len(links) - _MOST_LINKS} more" if len(links) > _MOST_LINKS else ""
            text += [Strong(f"{label}:"), " ", *joined(links[:_MOST_LINKS]), f"{more}. "]
    return text


def _moved(report: Report, section: Section) -> list[Content]:
    """The blocks that stand in the appendix. An analysis without a main one keeps them all."""
    rest = [b for b in section.blocks if not (isinstance(b, Figure | Table) and b.lead)]
    if not report.detail_apart or len(rest) == len(section.blocks):
        return []
    # A heading goes if all that stood under it stays in the section.
    return [one for one, below in zip_longest(rest, rest[1:]) if not _heads_nothing(one, below)]


def _heads_nothing(block: Content, below: Content | None) -> bool:
    return isinstance(block, Heading) and (
        below is None or (isinstance(below, Heading) and below.level <= block.level)
    )


def _detail(report: Report) -> Pieces:
    for number, section in report.numbered():
        if blocks := _moved(report, section):
            title = md.numbered(f"A.{number}", report.name_of(section))
            yield md.target_heading(Link(title, section.id, to="detail"), 2)
            yield from (md.Placed(block, section.id, 3) for block in blocks)
            back: Rich = ["The finding is in ", Link(f"section {number}", section.id), "."]
            yield md.division("links", md.inline(back))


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


def _passage(method: Method) -> _Passage:
    return method.title, *method.paragraphs


def _method_links(report: Report) -> dict[_Passage, Link]:
    used = dict.fromkeys(_passage(one) for _, own in report.numbered() for one in own.methods)
    return {text: Link(text[0], str(number), to="method") for number, text in enumerate(used, 1)}


def _method(report: Report) -> Pieces:
    users: dict[_Passage, list[Inline]] = defaultdict(list)
    for number, section in report.numbered():
        for passage in dict.fromkeys(map(_passage, section.methods)):
            users[passage].append(Link(number, section.id))
    for passage, link in _method_links(report).items():
        yield md.target_heading(link, 2)
        yield from map(md.inline, passage[1:])
        noun = "section" if len(users[passage]) == 1 else "sections"
        yield md.division("links", md.inline([f"Used in {noun} ", *joined(users[passage]), "."]))
    if not users:
        yield "The methods are those of the validation team's own notebooks."
    yield from edits.appendix(report)
    methods = [method for _, section in report.numbered() for method in section.methods]
    if references := bibliography.references(methods):
        yield md.heading("References", 2, ".unlisted")
        yield md.bullets(references)

"""The tables of the method check, and the text around them."""

from collections import Counter

from riskval.kinds.method_check.section.figures import FIGURES
from riskval.report import Bullets, Heading, Paragraph, Ref, Strong, Table, numbers
from riskval.report.blocks import Badge, Block, Inline, Rich
from riskval.studies import MethodCheck
from riskval.studies.comparison import Comparison
from riskval.studies.design import Exhibit, Study

_OUTCOMES: dict[str, Inline] = {
    "agrees": "Agrees",
    "borderline": Badge("amber", "Borderline"),
    "known": Badge("not_evaluated", "Known"),
    "disagrees": Badge("red", "Disagrees"),
    "shown": "Not compared",
}
_RULES = {"equal": "", "at_most": "≤\N{NO-BREAK SPACE}", "at_least": "≥\N{NO-BREAK SPACE}"}
_MOST_LISTED = 25


def overview(check: MethodCheck) -> list[Block]:
    """The outcomes by study, then the figures that need attention."""
    rows: list[list[Rich]] = []
    for study in check.studies.values():
        counts = Counter(row.outcome for row in study.comparisons)
        cells: list[Rich] = [str(counts[name]) for name in ("agrees", "borderline", "known")]
        failed = counts["disagrees"]
        cells.append(Badge("red", str(failed)) if failed else "0")
        compared = len(study.comparisons) > counts["shown"]
        rows.append([study.title, study.source, *(cells if compared else [numbers.MISSING] * 4)])
    header = ["Study", "Checked against", "Agree", "Borderline", "Known", "Disagree"]
    note = (
        "Borderline: further off than usual, but no more than chance gives among so many "
        "comparisons. Known: a difference that is set out under its study."
    )
    table = Table("studies", "The comparisons of each study.", header, rows, "llrrrr", note)
    return [Heading("The studies at a glance"), table, *_attention(check)]


def _attention(check: MethodCheck) -> list[Block]:
    found = [
        (row, exhibit)
        for study in check.studies.values()
        for exhibit in study.exhibits
        for row in exhibit.comparisons
        if row.outcome in ("disagrees", "borderline")
    ]
    if not found:
        return []
    found.sort(key=lambda pair: pair[0].p_value or 0)
    rows: list[list[Rich]] = [
        [[Ref(f"tbl-{exhibit.id}"), f": {row.case}"], *_cells(row, exhibit)]
        for row, exhibit in found[:_MOST_LISTED]
    ]
    caption = "Figures that disagree or are borderline, the furthest off first."
    more = len(found) - len(rows)
    note = f"The full tables hold {more:,} more." if more else ""
    return [_table("attention", caption, "Expected", rows, note)]


def studies(check: MethodCheck) -> list[Block]:
    """For each study: its design, its figure, what it teaches, and its known differences."""
    blocks: list[Block] = []
    numbering = _numbering(check)
    result = "Result." if check.setting == "full" else "Rough result."
    for name, study in check.studies.items():
        blocks.append(Heading(study.title))
        if not study.exhibits:
            blocks.append(Paragraph(study.effort))
            continue
        blocks += [Paragraph(study.design), Paragraph([Strong("Effort."), f" {study.effort}"])]
        blocks.append(Paragraph([Strong(result), f" {study.lesson} ", *_pointer(study)]))
        if study.differences:
            items: list[Rich] = [
                [Strong(f"Known difference {numbering[k.title]}: {k.title}."), f" {k.explanation}"]
                for k in study.differences
            ]
            blocks.append(Bullets(items))
        blocks.append(FIGURES[name](study))
    return blocks


def _pointer(study: Study) -> list[Inline]:
    first, last = (Ref(f"tbl-{study.exhibits[at].id}") for at in (0, -1))
    joint = " and " if len(study.exhibits) == 2 else " to "
    span: list[Inline] = [first] if first == last else [first, joint, last]
    return ["The figures are in ", *span, "."]


def _numbering(check: MethodCheck) -> dict[str, int]:
    titles = [known.title for study in check.studies.values() for known in study.differences]
    return {title: number for number, title in enumerate(dict.fromkeys(titles), 1)}


def every_comparison(check: MethodCheck) -> list[Block]:
    """Every row of every study."""
    numbering, tables = _numbering(check), []
    for study in check.studies.values():
        for exhibit in study.exhibits:
            rows: list[list[Rich]] = []
            for row in exhibit.comparisons:
                *figures, outcome = _cells(row, exhibit)
                if row.difference:
                    outcome = Badge("not_evaluated", f"Known {numbering[row.difference]}")
                rows.append([row.case, *figures, outcome])
            tables.append(_table(exhibit.id, exhibit.caption, exhibit.against, rows))
    if not tables:
        return []
    lead = Paragraph(
        "Errors are standard errors of simulation; for a percentage, in points. A published "
        "figure has one too if the paper simulated it. The number after “Known” is that of the "
        "known difference above."
    )
    return [Heading("Every comparison"), lead, *tables]


def _table(id: str, caption: str, against: str, rows: list[list[Rich]], note: str = "") -> Table:
    """The rows, without any column that is empty throughout."""
    header, align = ["Case", against, "Its error", "Ours", "Our error", "Result"], "lrrrrl"
    kept = [at for at in range(len(header)) if any(row[at] != numbers.MISSING for row in rows)]
    cells = [[row[at] for at in kept] for row in rows]
    return Table(
        id, caption, [header[at] for at in kept], cells, "".join(align[at] for at in kept), note
    )


def _reference_places(exhibit: Exhibit, scale: int) -> int:
    """Enough for a paper's printed digits, so that a reader can find its figure there."""
    figures = [scale * (row.reference or 0) for row in exhibit.comparisons]
    most = 4 if scale == 1 else 2
    return next((n for n in range(most) if all(abs(f - round(f, n)) < 1e-9 for f in figures)), most)


def _cells(row: Comparison, exhibit: Exhibit) -> list[Inline]:
    scale, unit = (100, "%") if exhibit.unit == "share" else (1, "")
    places = min(max(numbers.decimals(scale * row.error, scale * row.value), 0), 4)

    def text(value: float) -> str:
        return numbers.number(scale * value, places)

    def error(value: float) -> str:
        wanted = min(max(numbers.decimals(scale * value), places), 4)
        return numbers.number(scale * value, wanted) if value else numbers.MISSING

    reference = numbers.MISSING
    if row.reference is not None:
        printed = numbers.number(scale * row.reference, _reference_places(exhibit, scale))
        reference = numbers.affixed(_RULES[row.rule], printed, unit)
    ours = numbers.affixed("", text(row.value), unit)
    return [reference, error(row.reference_error), ours, error(row.error), _OUTCOMES[row.outcome]]

"""A whole report, as the workflow hands it over to be written."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal

from riskval.base.status import Status, gravest
from riskval.inputs import Reading
from riskval.report import numbers
from riskval.report.blocks import STATUS_WORDS, Badge, Content, Figure, Inline, Link, Strong
from riskval.report.criteria import Criterion
from riskval.report.finding import Finding, Method

WHOLE_MODEL = "Whole model"
Severity = Literal["high", "medium", "low"]
State = Literal["open", "overdue", "closed", "dropped"]
Change = Literal["opened", "reopened", "closed", "extended", "downgraded", "upgraded", "changed"]
Area = Literal[
    "scr",
    "methods",
    "assumptions",
    "data",
    "diversification",
    "mitigation",
    "attribution",
    "limitations",
    "documentation",
    "use",
    "governance",
]
Decision = Literal["major", "minor", "not shown to be minor"]
# The keys of the registers in a spec and in results.json, and their titles.
REGISTERS = {
    "expert_judgements": "Expert judgements",
    "model_limitations": "Limitations of the model",
}
Fact = Literal["unit", "date", "horizon", "last_year"]


@dataclass(frozen=True)
class InputCheck:
    """One comparison of an input with a fact of the report. `found` gives both figures."""

    fact: Fact
    found: str
    agrees: bool


@dataclass(frozen=True)
class Judgement:
    """The team's own status for an analysis."""

    status: Status
    reason: str


def graver(status: Status, judgement: Judgement | None) -> Status:
    """Of riskval's status and the team's."""
    return gravest([status, judgement.status]) if judgement else status


def badges(status: Status, judgement: Judgement | None) -> list[Inline]:
    """riskval's status, and the team's beside it."""
    if judgement is None:
        return [Badge(status)]
    return [Badge(status), " ", Badge(judgement.status, f"Team: {STATUS_WORDS[judgement.status]}")]


@dataclass(frozen=True)
class Outcome:
    """How an analysis ended, as two reports are compared.

    `criteria` are None where they are not known, and `inputs` has each file's SHA-256 by name.
    """

    title: str
    entity: str | None
    status: Status
    verdict: str
    headline: str
    judgement: Judgement | None = None
    criteria: Mapping[str, Any] | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """One analysis, with all that its notebook showed and recorded."""

    id: str
    title: str
    entity: str | None
    commentary: str | None
    finding: Finding
    blocks: Sequence[Content]
    methods: Sequence[Method]
    readings: Sequence[Reading]
    parts: Sequence[str] = ()
    tool: str = "other"
    judgement: Judgement | None = None
    # Which loss it tested, in a sentence or two.
    tested: str = ""
    criteria: Mapping[str, Any] = field(default_factory=dict)
    criterion_terms: Sequence[Criterion] = ()
    # Who set each part of its criterion, in a sentence or two.
    set_by: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)
    checks: Sequence[InputCheck] = ()
    areas: Sequence[Area] = ()
    is_on_changes: bool = False
    # If it decides whether a model change is major: the change over its threshold.
    share_of_threshold: float | None = None
    # The lines that its notebook adds to the kind's own (True), or lacks (False).
    edits: Sequence[tuple[bool, str]] = ()

    @property
    def status(self) -> Status:
        return graver(self.finding.status, self.judgement)

    @property
    def next_step(self) -> str:
        """riskval's advice, unless the team has overruled the status that it follows from."""
        is_overruled = self.judgement and self.judgement.status != self.finding.status
        return "" if is_overruled else self.finding.next_step

    @property
    def files(self) -> list[tuple[str, str]]:
        """The name and SHA-256 of each file that it read, and of any other, such as evidence."""
        read = dict.fromkeys((one.name, one.sha256) for one in self.readings)
        known = {sha256 for _, sha256 in read}
        return [*read, *((name, sha) for name, sha in self.inputs.items() if sha not in known)]

    @property
    def badges(self) -> list[Inline]:
        return badges(self.finding.status, self.judgement)

    @property
    def outcome(self) -> Outcome:
        found = self.finding
        said = found.status, found.verdict, found.headline
        return Outcome(self.title, self.entity, *said, self.judgement, self.criteria, self.inputs)

    @property
    def lead(self) -> Figure | None:
        """The one figure that answers its question."""
        return next((b for b in self.blocks if isinstance(b, Figure) and b.lead), None)


@dataclass(frozen=True)
class Action:
    """A finding that the validation team raised itself, as it stands at the report's date.

    `changes` are since the previous report, but "extended" stays. `reported` is the date of the
    first report known to hold it.
    """

    title: str
    severity: Severity
    owner: str
    due: datetime.date | None
    detail: str | None
    analysis: str | None
    closed: bool
    id: str | None = None
    raised: datetime.date | None = None
    first_due: datetime.date | None = None
    response: str | None = None
    scr_impact: float | str | None = None
    state: State | None = None
    changes: tuple[Change, ...] = ()
    earlier_severity: Severity | None = None
    reported: datetime.date | None = None

    @property
    def name(self) -> str:
        return f"{self.id}: {self.title}" if self.id else self.title


@dataclass(frozen=True)
class RegisterItem:
    """An expert judgement or a limitation of the model, as it stands at the report's date.

    `earlier` has the previous report's value of each field that has changed since.
    """

    title: str
    id: str | None = None
    part: str | None = None
    owner: str | None = None
    value: str | None = None
    rationale: str | None = None
    approved: str | None = None
    mitigation: str | None = None
    review_by: datetime.date | None = None
    status: str | None = None
    scr_impact: float | str | None = None
    sensitivity: str | None = None
    closed: bool = False
    state: State | None = None
    changes: tuple[Change, ...] = ()
    earlier: Mapping[str, float | str | None] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.id}: {self.title}" if self.id else self.title

    @property
    def due(self) -> datetime.date | None:
        return self.review_by


@dataclass(frozen=True)
class Part:
    """A part of the model, with its `share` of the SCR and the ids of the `analyses` that cover it.

    It is "validated" if one of them is rated. If not, it may be "not_due" by the team's policy.
    """

    name: str
    state: Literal["validated", "not_due", "overdue", "untested"]
    status: Status
    analyses: tuple[str, ...] = ()
    owner: str | None = None
    share: float | None = None
    material: bool = True
    last_validated: datetime.date | None = None
    next_due: datetime.date | None = None

    @property
    def is_whole(self) -> bool:
        return self.name == WHOLE_MODEL


@dataclass(frozen=True)
class Control:
    """Which issue of the report this is."""

    version: str | None = None
    draft: bool = False
    author: str | None = None
    date: datetime.date | None = None
    classification: str | None = None


@dataclass(frozen=True)
class Opinion:
    """The team's words, which riskval never writes."""

    statement: str | None = None
    decision: str | None = None


@dataclass(frozen=True)
class Earlier:
    """An earlier report: its analyses by id, the team's findings and words, and its hashes."""

    title: str
    valuation_date: datetime.date | None
    outcomes: dict[str, Outcome]
    actions: Sequence[Action]
    control: Control = Control()
    opinion: Opinion | None = None
    commentary: str | None = None
    hashes: frozenset[str] = frozenset()
    registers: Mapping[str, Sequence[RegisterItem]] = field(default_factory=dict)
    # When each part of the model was last validated.
    validated: Mapping[str, datetime.date] = field(default_factory=dict)

    @property
    def date(self) -> datetime.date | None:
        return self.control.date or self.valuation_date

    @property
    def name(self) -> str:
        """As a later version calls it."""
        name = f"Version {self.control.version}" if self.control.version else f"“{self.title}”"
        return f"{name} of {numbers.date(self.control.date)}" if self.control.date else name


@dataclass(frozen=True)
class Chapter:
    """A chapter of the team's own, from the file `name`."""

    title: str
    blocks: Sequence[Content]
    before: bool
    name: str
    sha256: str


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]
    seed: int
    versions: dict[str, str]
    sign_off: Sequence[tuple[str, str]]
    colour: str
    started: datetime.datetime
    entity: str | None = None
    valuation_date: datetime.date | None = None
    currency: str | None = None
    commentary: str | None = None
    synthetic: bool = False
    logo: str | None = None
    actions: Sequence[Action] = ()
    earlier: Earlier | None = None
    warnings: Sequence[str] = ()
    parts: Sequence[Part] = ()
    detail_apart: bool = False
    control: Control = Control()
    superseded: Earlier | None = None
    opinion: Opinion | None = None
    chapters: Sequence[Chapter] = ()
    # Said on page one, above all else.
    notices: Sequence[str] = ()
    # What is just as it was in the earlier report, though a year's work should have changed it.
    unchanged: Sequence[str] = ()
    registers: Mapping[str, Sequence[RegisterItem]] = field(default_factory=dict)
    # The files of the findings and the registers, by what each holds.
    list_files: Mapping[str, Reading] = field(default_factory=dict)
    # The name of the risk that each column of the model holds.
    risk_names: Mapping[str, str] = field(default_factory=dict)
    # That of the spec, and so of its registers. `currency` is None if an analysis has another.
    own_currency: str | None = None

    @property
    def date(self) -> datetime.date | None:
        """The day on which a finding is overdue or not."""
        return self.control.date or self.valuation_date

    @property
    def run_at(self) -> str:
        """What tells this run from another of the same spec."""
        return f"{numbers.date(self.started)}, {self.started:%H:%M:%S} UTC"

    @property
    def footer(self) -> str:
        """What every page says of the report. The marks come first, as a long line is cut."""
        marks = [
            "Synthetic data" if self.synthetic else None,
            self.control.version and f"Version {self.control.version}",
        ]
        return " · ".join(filter(None, [*marks, self.entity, self.title]))

    @property
    def entities(self) -> list[str]:
        """The entities in order of first mention, if the analyses cover more than one."""
        names = list(dict.fromkeys(self.entity_of(section) for section in self.sections))
        return names if len(names) > 1 else []

    @property
    def lead(self) -> Figure | None:
        """The figure for page one."""
        return self.sections[0].lead if len(self.sections) == 1 else None

    def entity_of(self, section: Section) -> str:
        return section.entity or self.entity or "General"

    def numbered(self) -> list[tuple[str, Section]]:
        """The analyses in the order of the report, grouped by entity, each with its number."""
        first = 1 + sum(chapter.before for chapter in self.chapters)
        if not self.entities:
            return [(str(n), section) for n, section in enumerate(self.sections, first)]
        return [
            (f"{group}.{n}", section)
            for group, entity in enumerate(self.entities, first)
            for n, section in enumerate(
                (s for s in self.sections if self.entity_of(s) == entity), 1
            )
        ]

    def own_chapters(self) -> list[tuple[int, Chapter]]:
        """The team's chapters, each with its number."""
        ordered = sorted(self.chapters, key=lambda chapter: not chapter.before)
        between = len(self.entities or self.sections)
        return [(n if one.before else n + between, one) for n, one in enumerate(ordered, 1)]

    def name_of(self, section: Section) -> str:
        """An analysis's title, with its entity where there are several."""
        return f"{self.entity_of(section)}: {section.title}" if self.entities else section.title

    def link_to(self, item: Action | RegisterItem, text: str = "") -> Link:
        items = chain(self.actions, *self.registers.values())
        number = next(at for at, one in enumerate(items, 1) if one is item)
        return Link(text or item.name, str(number), to="finding")

    def lead_in(self, section: Section) -> list[Inline]:
        """What opens a point about an analysis, in a list that may cover several."""
        return [Strong(f"{self.name_of(section)}."), " "] if len(self.sections) > 1 else []

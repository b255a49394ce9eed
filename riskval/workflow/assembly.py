"""Finished analyses and their spec as one report, and as results.json."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, replace

from pydantic_core import to_jsonable_python

from riskval.archive import stored
from riskval.base.caveats import Caveat, idle_confirmation, raised, settled
from riskval.base.words import sentences
from riskval.execution.outputs import Record
from riskval.execution.steps import Done
from riskval.inputs.files.access import file_name
from riskval.report import numbers
from riskval.report.criteria import who_set
from riskval.report.decision import decision_of
from riskval.report.edits import notice
from riskval.report.finding import UNCONFIRMED
from riskval.report.model import Control, Judgement, Opinion, Report, Section
from riskval.spec import kinds
from riskval.spec.analysis import Analysis
from riskval.spec.python_warnings import printed_warnings
from riskval.system.versions import versions
from riskval.workflow.chapters import Reader
from riskval.workflow.earlier import criteria_of, earlier_of, own_criteria
from riskval.workflow.edits import edits, fingerprint
from riskval.workflow.losses import loss_tested, reconciled
from riskval.workflow.parts import parts_of
from riskval.workflow.plan import Plan
from riskval.workflow.quoting import Quoter


def report_of(
    plan: Plan, done: Sequence[Done], reader: Reader, started: datetime.datetime
) -> Report:
    spec = plan.spec
    results = {one.step.analysis.id: one.record.results for one in done}
    scrs = reconciled(spec, results)
    sections = [_section(plan, one, reader, scrs.get(one.step.analysis.id)) for one in done]
    entities = {section.entity for section in sections}
    currencies = {analysis.currency or spec.currency for analysis in spec.analyses}
    control = spec.document.model_dump(exclude={"supersedes"}) if spec.document else {}
    made_up = [reading.synthetic for section in sections for reading in section.readings]
    notices = []
    if spec.synthetic or (made_up and all(made_up)):
        notices.append("This report rests on synthetic data. It describes no real insurer.")
    elif any(made_up):
        titles = [f"“{s.title}”" for s in sections if any(r.synthetic for r in s.readings)]
        notices.append(f"Part of this report rests on synthetic data: {numbers.listed(titles)}.")
    report = Report(
        title=spec.title,
        sections=sections,
        seed=spec.seed,
        versions=versions(numerical_only=True)
        | {name: v for a in spec.analyses for name, v in kinds.package(a.kind).items()},
        sign_off=[(s, "") if isinstance(s, str) else (s.role, s.name or "") for s in spec.sign_off],
        colour=spec.colour,
        started=started,
        entity=entities.pop() if len(entities) == 1 else spec.entity,
        valuation_date=spec.valuation_date,
        currency=currencies.pop() if len(currencies) == 1 else None,
        commentary=spec.commentary,
        synthetic=bool(notices),
        logo=f"logo.{plan.logo.format}" if plan.logo else None,
        actions=plan.lists.findings(spec, plan.earlier),
        earlier=plan.earlier,
        warnings=plan.warnings,
        parts=parts_of(spec, sections, results, plan.earlier),
        detail_apart=spec.detail == "appendix",
        control=Control(**control),
        superseded=earlier_of(plan.superseded, spec) if plan.superseded else None,
        opinion=Opinion(**dict(spec.opinion)) if spec.opinion else None,
        chapters=plan.chapters,
        notices=[*notices, *plan.leftovers],
        unchanged=plan.unchanged,
        registers=plan.lists.registers(spec, results, plan.earlier),
        own_currency=spec.currency,
        list_files=plan.lists.files,
        risk_names=spec.model.risk_names() if spec.model else {},
    )
    return _with_figures(replace(report, notices=[*report.notices, *notice(report)]), done)


def _with_figures(report: Report, done: Sequence[Done]) -> Report:
    """With the results that the team's words quote."""
    quoter = Quoter(
        [
            (section, one.record.results, one.step.context["currency"])
            for section, one in zip(report.sections, done, strict=True)
        ]
    )
    sections = [
        replace(one, commentary=quoter.text(one.commentary, f"The commentary on '{one.id}'"))
        for one in report.sections
    ]
    chapters = [
        replace(
            one,
            title=quoter.text(one.title, one.name),
            blocks=[quoter.block(block, one.name) for block in one.blocks],
        )
        for one in report.chapters
    ]
    opinion = report.opinion and Opinion(
        *(quoter.text(text, "The opinion") for text in astuple(report.opinion))
    )
    commentary, old = quoter.text(report.commentary, "The commentary"), report.superseded
    if old and old.commentary == report.commentary:
        # Its words are the same, whatever figures they quote.
        old = replace(old, commentary=commentary)
    return replace(
        report,
        superseded=old,
        sections=sections,
        chapters=chapters,
        opinion=opinion,
        commentary=commentary,
        warnings=[*report.warnings, *dict.fromkeys(quoter.unknown)],
    )


def _section(plan: Plan, one: Done, reader: Reader, other_scr: str | None) -> Section:
    """`other_scr` reconciles its SCR with its entity's, or is a caveat."""
    analysis, record = one.step.analysis, one.record
    blocks, notes = reader.notebook(one.step, one.outputs.blocks)
    notes += printed_warnings(one.notebook) if one.outputs.started else ()
    code, plugin = fingerprint(analysis, one.notebook), kinds.package(analysis.kind)
    if isinstance(other_scr, Caveat):
        notes, other_scr = [*notes, other_scr], None
    # A cell after the record may have raised more, and the gate sees those too.
    caveats = [*record.finding.caveats, *one.outputs.caveats, *one.step.of_the_spec]
    caveats += settled(notes, analysis.confirm)
    idle = [name for name in analysis.confirm if not raised(caveats, name)]
    caveats += [idle_confirmation(name, caveats) for name in idle]
    return Section(
        id=analysis.id,
        title=plan.spec.title_of(analysis),
        entity=analysis.entity or plan.spec.entity,
        commentary=analysis.commentary,
        finding=replace(record.finding, caveats=caveats),
        blocks=blocks,
        methods=record.methods,
        readings=[*one.outputs.readings, *one.step.cells],
        parts=analysis.part,
        tool=analysis.tool or analysis.default_tool,
        judgement=Judgement(**dict(analysis.judgement)) if analysis.judgement else None,
        tested=sentences(loss_tested(analysis), other_scr),
        criteria=criteria_of(analysis, record.results, code, plugin),
        criterion_terms=analysis.criterion_terms or (),
        set_by=_set_by(analysis, record),
        inputs={file_name(file): sha256 for file, sha256 in one.step.inputs.items()},
        checks=one.step.checks,
        areas=analysis.evidence_for or analysis.default_areas,
        is_on_changes=analysis.is_on_changes,
        share_of_threshold=_share_of_threshold(analysis, record),
        edits=edits(analysis, one.notebook),
    )


def _share_of_threshold(analysis: Analysis, record: Record) -> float | None:
    # A user's notebook may record other results than its kind's.
    with suppress(KeyError, TypeError):
        return analysis.share_of_threshold(record.results)
    return None


def _set_by(analysis: Analysis, record: Record) -> str:
    """A review or a notebook of the team's has no criterion but the team's."""
    is_the_teams = analysis.judged_by_the_team or analysis.written_by_the_team
    if is_the_teams or record.finding.status == "not_evaluated":
        return ""
    keys = own_criteria(analysis, record.results)
    given = [key for key, value in keys.items() if value not in (None, ())]
    return who_set(given, analysis.default_criteria(), analysis.criterion_terms or ())


def _result(section: Section, one: Done) -> stored.AnalysisResult:
    finding = section.finding
    return stored.AnalysisResult(
        kind=one.step.analysis.kind,
        status=finding.status,
        title=section.title,
        entity=section.entity,
        verdict="unconfirmed" if finding.verdict == UNCONFIRMED else finding.verdict,
        headline=finding.headline,
        warnings=tuple(caveat.message for caveat in finding.caveats if caveat.confirmed is None),
        doubts=tuple(caveat for caveat in finding.caveats if caveat.is_doubt),
        caveats=tuple(finding.caveats),
        judgement=section.judgement,
        input_checks=tuple(section.checks),
        edited=bool(section.edits),
        criteria=to_jsonable_python(section.criteria, inf_nan_mode="null"),
        results=one.record.results,
    )


def results_of(report: Report, done: Sequence[Done], warnings: tuple[str, ...]) -> stored.Results:
    analyses = {
        section.id: _result(section, one)
        for section, one in zip(report.sections, done, strict=True)
    }
    return stored.Results(
        format=stored.FORMAT,
        title=report.title,
        entity=report.entity,
        valuation_date=report.valuation_date,
        currency=report.currency,
        synthetic=report.synthetic,
        warnings=warnings,
        findings=tuple(report.actions),
        analyses=analyses,
        document=report.control,
        opinion=report.opinion,
        expert_judgements=tuple(report.registers["expert_judgements"]),
        model_limitations=tuple(report.registers["model_limitations"]),
        parts=tuple(report.parts),
        decision=decision_of(report),
    )

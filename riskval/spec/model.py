"""The spec: its top-level keys, overrides, and the form in which a run folder keeps it."""

import copy
import datetime
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializeAsAny,
    TypeAdapter,
    model_validator,
)

from riskval.base.words import listed
from riskval.errors import InputError, did_you_mean
from riskval.inputs import (
    Count,
    Date,
    Document,
    FilePath,
    Flag,
    Model,
    Text,
    load_yaml,
    resolve,
    validate,
)
from riskval.inputs.amounts import WITH_CELLS, reading_cells
from riskval.inputs.specs.checking import listing
from riskval.spec import kinds
from riskval.spec.analysis import Analysis, Words
from riskval.spec.findings import Findings, check_findings
from riskval.spec.internal_model import FromModel, InternalModel
from riskval.spec.lists import refuse_repeated_ids
from riskval.spec.parts import Parts
from riskval.spec.registers import ExpertJudgements, ModelLimitations
from riskval.spec.shorthand import kind_of, written_out

# A file "kept:NAME" lies in this folder beside the spec, wherever the spec's paths start.
KEPT, KEPT_FOLDER = "kept:", "inputs"


def _colour(text: str) -> str:
    digits = text.strip().removeprefix("#").upper()
    if len(digits) not in (3, 6) or set(digits) - set("0123456789ABCDEF"):
        raise ValueError('A colour is six hexadecimal digits, such as "#1F3A5F".')
    return "#" + (digits if len(digits) == 6 else "".join(2 * digit for digit in digits))


class DocumentControl(Model):
    """Which issue of the report this is."""

    version: Words | None = Field(None, description="Printed on every page.")
    draft: Flag = Field(False, description="True marks every page as a draft.")
    author: Words | None = Field(None, description="Who wrote the report.")
    date: Date | None = Field(None, description="The date of this version.")
    classification: Words | None = Field(None, description="Such as Confidential; on every page.")
    supersedes: FilePath | None = Field(
        None, description="The run folder of the version that this replaces. The site marks it."
    )


class TeamOpinion(Model):
    """What opens page one. riskval never writes it."""

    statement: Words | None = Field(None, description="The team's opinion, printed as typed.")
    decision: Words | None = Field(
        None, description="The decision that the committee is asked for."
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.statement or self.decision):
            raise ValueError("Give a 'statement', a 'decision' or both.")
        return self


class OwnChapter(Model):
    """A chapter of the team's own."""

    model_config = ConfigDict(json_schema_extra={"type": ["object", "string"]})

    file: FilePath = Field(description="Markdown. Each heading of its top level starts a chapter.")
    place: Literal["before", "after"] = Field("before", description="Its side of the analyses.")

    @model_validator(mode="before")
    @classmethod
    def _bare_file(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data


class Signatory(Model):
    """A role that signs, with its holder."""

    role: Words = Field(description="The role.")
    name: Words | None = Field(None, description="The name to print beside it.")


def _signatory(given: Any) -> Any:
    return (
        Signatory.model_validate(given) if isinstance(given, dict) else _ROLE.validate_python(given)
    )


_ROLE = TypeAdapter(Words)


class Spec(Model):
    """A report: what it is called, and the analyses in it."""

    title: Words = Field(description="The title of the report.")
    entity: Words | None = Field(None, description="The undertaking or group.")
    valuation_date: Date | None = Field(None, description="The date to which the figures refer.")
    currency: Words | None = Field(None, description="The unit of amounts: EUR, or EUR million.")
    seed: Annotated[Count, Field(ge=0)] = Field(1, description="The seed of all random numbers.")
    document: DocumentControl | None = Field(None, description="Version, author and draft mark.")
    opinion: TeamOpinion | None = Field(None, description="The team's opinion, for page one.")
    commentary: Text | None = Field(None, description="The team's words for the summary.")
    chapters: tuple[OwnChapter, ...] = Field((), description="Chapters of the team's own.")
    findings: Findings = Field(
        (), description="The team's own findings: a list, or {file: NAME} for a table of them."
    )
    expert_judgements: ExpertJudgements = Field(
        (), description="The register of expert judgements: a list, or {file: NAME} for a table."
    )
    model_limitations: ModelLimitations = Field(
        (), description="The register of the model's limitations, likewise."
    )
    parts: Parts = Field(
        (),
        description="The parts of the model, for the table of coverage: a list, or by name each "
        "one's owner and how often it is validated.",
    )
    detail: Literal["inline", "appendix"] = Field(
        "inline",
        description=(
            "appendix keeps each analysis's finding, main figure and main table in the text, and "
            "moves the rest to an appendix."
        ),
    )
    previous: FilePath | None = Field(None, description="An earlier run folder to compare with.")
    sign_off: tuple[Annotated[Words | Signatory, BeforeValidator(_signatory)], ...] = Field(
        ("Validator", "Head of validation", "Chief risk officer"),
        min_length=1,
        max_length=12,
        description="The roles that sign, each as text or as {role, name}.",
    )
    logo: FilePath | None = Field(None, description="The firm's logo: PNG, JPEG or SVG.")
    colour: Annotated[Text, AfterValidator(_colour)] = Field(
        "#1F3A5F", description="The firm's colour, in hexadecimal."
    )
    word_template: FilePath | None = Field(
        None,
        description="The firm's Word file, whose styles, headers and footers the report takes.",
    )
    synthetic: Flag = Field(False, description="True marks the report as resting on made-up data.")
    folder: FilePath | None = Field(
        None, description="The folder that paths are relative to; by default that of the spec."
    )
    model: InternalModel | None = Field(
        None, description="The year-end run, own funds and risks, for every analysis to take."
    )
    carried_over: Annotated[dict[Text, Text], BeforeValidator(lambda lines: lines or {})] = Field(
        default_factory=dict,
        description="What `init --from` kept of last year's amounts and years. No analysis that "
        "uses one is green until it is changed, or its line here is deleted.",
    )
    defaults: dict[str, Any] = Field(
        default_factory=dict,
        exclude=True,
        description="Keys for every analysis and file that takes them, and does not give its own.",
    )
    analyses: tuple[SerializeAsAny[Analysis], ...] = Field(
        min_length=1, description="The analyses, in the order of the report."
    )

    @model_validator(mode="after")
    def _ids_are_distinct_and_known(self) -> Self:
        ids = [analysis.id for analysis in self.analyses]
        name, uses = Counter(map(str.casefold, ids)).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"{uses} analyses have the id '{name}'; give each an id of its own.")
        if isinstance(self.findings, tuple):
            check_findings(self.findings, ids)
        for register in (self.expert_judgements, self.model_limitations):
            refuse_repeated_ids(register if isinstance(register, tuple) else (), "item")
        for analysis in self.analyses if self.parts else ():
            for part in (part for part in analysis.part if part not in self.parts):
                raise ValueError(
                    f"The analysis '{analysis.id}' covers '{part}', which 'parts' does not list."
                    + did_you_mean(part, self.parts)
                )
        return self

    @property
    def date(self) -> datetime.date | None:
        """The day on which a finding or a review is overdue or not."""
        return (self.document.date if self.document else None) or self.valuation_date

    def title_of(self, analysis: Analysis) -> str:
        """An analysis's own title, or its kind's, with the id where that tells two apart."""
        alike = [a for a in self.analyses if (a.kind, a.entity) == (analysis.kind, analysis.entity)]
        if len(alike) > 1:
            return analysis.title or f"{analysis.default_title} ({analysis.id})"
        return analysis.title or analysis.default_title

    def resolved(self, folder: str, kept: Mapping[str, str] | None = None) -> str:
        """YAML with every key, defaults and overrides included, and paths relative to `folder`.

        `kept` gives the new names of the files that the run folder holds itself.
        """
        keys: dict[str, Any] = self.model_dump(mode="json", context=WITH_CELLS) | {"folder": folder}
        if self.model:
            keys["model"]["written_out"] = True
        return as_yaml(_without_blanks(_renamed(keys, lambda file: (kept or {}).get(file, file))))


def as_yaml(keys: Mapping[str, Any]) -> str:
    return yaml.dump(keys, Dumper=_Dumper, allow_unicode=True, sort_keys=False)


def _renamed(value: Any, new: Callable[[str], str]) -> Any:
    """`value` with another name under each key `file`."""
    if isinstance(value, dict):
        return {
            key: new(item) if key == "file" and isinstance(item, str) else _renamed(item, new)
            for key, item in value.items()
        }
    return [_renamed(item, new) for item in value] if isinstance(value, list) else value


class _Dumper(yaml.SafeDumper):
    """Quotes all text that could pass for a number, as 08 and 1e3 do in YAML 1.2 but not in 1.1."""

    def represent_text(self, text: str) -> yaml.Node:
        style = "'" if re.match(r"[-+.]?[0-9]|[-+]\.", text) else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def load_spec(
    path: Path, overrides: Mapping[str, Any] | None = None, *, read_cells: bool = True
) -> tuple[Spec, Document]:
    """Read a spec and apply overrides such as {"equity.threshold": 0.1}; report every problem.

    Without `read_cells`, the cells of a run folder's spec stand for what that run found.
    """
    document = load_yaml(path)
    data, where = copy.deepcopy(document.data), str(path)
    if overrides and isinstance(data, dict):
        data, where = _unshared(data), f"{path} (with overrides)"
        for key, value in overrides.items():
            _override(data, key, value)
    folder = data.get("folder") if isinstance(data, dict) else None
    base = resolve(folder if isinstance(folder, str) else ".", path.parent)
    if isinstance(data, dict) and isinstance(data.get("analyses"), list):
        data["defaults"] = data.get("defaults") or {}
        try:
            data["analyses"] = written_out(data["analyses"], data["defaults"], base)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    own = (path.parent / KEPT_FOLDER).resolve()
    data = _renamed(data, lambda f: str(own / f.removeprefix(KEPT)) if f.startswith(KEPT) else f)
    with reading_cells(base) if read_cells else nullcontext():
        return _checked(data, where, document), document


def _checked(data: Any, where: str, document: Document) -> Spec:
    problems: list[str] = []
    if isinstance(data, dict) and isinstance(data.get("analyses"), list):
        filler, has_model = _filler(data, where, document), bool(data.get("model"))
        filled, analyses = [], []
        for index, item in enumerate(data["analyses"]):
            try:
                at = "analyses", index
                filled.append(_with_model(item, filler, has_model, where, document, at))
                analyses.append(_analysis(filled[-1], where, document, at))
            except InputError as error:
                problems += error.problems or [str(error)]
                analyses.append(_stand_in(item, index))
        data = data | {"analyses": analyses} | ({"parts": filler.parts(filled)} if filler else {})
    try:
        spec = validate(Spec, data, where=where, document=document)
    except InputError as error:
        problems[:0] = error.problems or [str(error)]
    if problems:
        raise listing(where, problems)
    return spec


def _filler(data: dict[str, Any], where: str, document: Document) -> FromModel | None:
    """A fault in the `model` is told alone, or else every analysis would repeat it."""
    if data.get("model") is None:
        return None
    model = validate(
        InternalModel, data["model"], where=where, document=document, prefix=("model",)
    )
    return None if model.written_out else FromModel(model, data)


def _with_model(
    item: Any,
    filler: FromModel | None,
    has_model: bool,
    where: str,
    document: Document,
    at: tuple[str, int],
) -> Any:
    if not (kind := kind_of(item)):
        return item
    try:
        if filler:
            return filler.analysis(item, kind)
        if not has_model and kind.from_model and item.get("risk"):
            raise InputError("It names a 'risk', but the spec has no 'model' to take that from.")
        return item
    except InputError as error:
        line = document.line(at)
        place = f"{where}{f', line {line}' if line else ''}, analyses[{at[1] + 1}]"
        raise InputError(f"{place}: {error}") from None


def _analysis(item: Any, where: str, document: Document, at: tuple[str, int]) -> Analysis:
    kind = item.get("kind") if isinstance(item, dict) else None
    if not kinds.exists(kind):
        cause = "needs a 'kind'" if kind is None else f"has the unknown kind '{kind}'"
        line = document.line((*at, "kind"))
        raise InputError(
            f"{where}{f', line {line}' if line else ''}: Analysis {at[1] + 1} {cause}. The kinds "
            f"are {', '.join(kinds.names())}.{did_you_mean(kind or '', kinds.names())}"
        )
    try:
        model = kinds.model(str(kind))
    except InputError as error:
        raise InputError(f"{where}, analysis {at[1] + 1}: {error}") from None
    analysis = validate(model, item, where=where, document=document, prefix=at)
    if analysis.tool and analysis.tool not in (tools := kinds.tools(analysis.tool)):
        line = document.line((*at, "tool"))
        raise InputError(
            f"{where}{f', line {line}' if line else ''}, analyses[{at[1] + 1}].tool: No tool is "
            f"called '{analysis.tool}'.{did_you_mean(analysis.tool, tools)} "
            f"There are {listed(tools)}."
        )
    return analysis


def _stand_in(item: Any, index: int) -> Analysis:
    """Takes a faulty analysis's place, so that the rest of the spec is still checked."""
    name = item.get("id") or item.get("kind") if isinstance(item, dict) else None
    return Analysis.model_construct(kind="", id=str(name or index))


def _unshared(value: Any) -> Any:
    """A copy without YAML's aliases, so that an override changes one place only."""
    if isinstance(value, dict):
        return {key: _unshared(item) for key, item in value.items()}
    return [_unshared(item) for item in value] if isinstance(value, list) else value


def _override(data: dict[str, Any], key: str, value: Any) -> None:
    path = key.split(".")
    given = data.get("analyses")
    items = [item for item in given if isinstance(item, dict)] if isinstance(given, list) else []
    by_id = {str(item.get("id") or item.get("kind")): item for item in items}
    target: Any = data
    if len(path) > 1 and path[0] in by_id:
        target = by_id[path.pop(0)]
    elif path[0] not in Spec.model_fields or (key == "model" and isinstance(value, str)):
        # The `model` of a premium is a word, unlike that of the spec.
        kind = items[0].get("kind") if len(items) == 1 else None
        if not kinds.exists(kind) or path[0] not in kinds.model(str(kind)).model_fields:
            raise InputError(
                f"The override '{key}' names neither a top-level key nor an analysis. Write "
                f"ID.KEY=VALUE; the ids are {', '.join(by_id)}."
                + did_you_mean(path[0], [*by_id, *Spec.model_fields])
            )
        target = items[0]
    for depth, step in enumerate(path, 1):
        at: str | int = step
        if isinstance(target, list):
            if not (step.isdecimal() and 1 <= int(step) <= len(target)):
                raise InputError(
                    f"The override '{key}' needs a position from 1 to {len(target)}, not '{step}'."
                )
            at = int(step) - 1
        elif target.get(step) is None:
            target[step] = {}
        if depth == len(path):
            target[at] = value
        elif not isinstance(target[at], dict | list):
            # A source may be a bare file name, which is short for {file: name}.
            target[at] = {"file": target[at]}
        target = target[at]


def _without_blanks(value: Any) -> Any:
    """Drops keys that are unset, except within a user's own notebook parameters."""
    if isinstance(value, dict):
        return {
            key: item if key == "parameters" else _without_blanks(item)
            for key, item in value.items()
            if item is not None and item != {}
        }
    return [_without_blanks(item) for item in value] if isinstance(value, list) else value


def stored_folder(path: Path) -> str:
    """The key `folder` of a run's own spec, or "." if that cannot be read."""
    try:
        return str(load_yaml(path).data["folder"])
    except (InputError, KeyError, TypeError):
        return "."

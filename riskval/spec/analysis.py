"""The keys that every analysis of a spec has, and what a kind of analysis must provide."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
)

from riskval.base.arguments import MAX_RESAMPLES
from riskval.base.caveats import NAME
from riskval.base.explanations import every_name, explained_in
from riskval.base.resources import KINDS, NOTEBOOKS
from riskval.base.result import by_figures
from riskval.errors import InputError, did_you_mean
from riskval.inputs import Count, FilePath, Flag, Model, Number, Run, Share, Text, resolve
from riskval.inputs.sources import as_list
from riskval.measures import parse_measure
from riskval.report.criteria import Criterion
from riskval.report.finding import Presentation, with_caveats
from riskval.report.model import Area
from riskval.spec.carried_over import dated_values
from riskval.spec.implied import Implied, Scale, size_of
from riskval.spec.method import Context as Context
from riskval.spec.method import method_cells
from riskval.spec.notebooks import declared_parameters
from riskval.spec.surroundings import StatedScr as StatedScr
from riskval.spec.surroundings import Surroundings as Surroundings
from riskval.spec.walking import Keys, all_of


def _safe_id(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]+([_-][A-Za-z0-9]+)*", name) or len(name) > 64:
        raise ValueError(
            "An id names files, so it has at most 64 plain letters and digits, joined by single "
            "hyphens or underscores. Free text belongs in 'title'."
        )
    if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name, re.IGNORECASE):
        raise ValueError(f"Windows allows no file named '{name}'; choose another id.")
    return name


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("It is blank.")
    return text


def _a_reason(text: str) -> str:
    if text.strip().casefold() in ("true", "false", "yes", "no"):
        raise ValueError("It takes a reason in words, which the report prints. Else leave it out.")
    return text


Id = Annotated[Text, AfterValidator(_safe_id)]
Words = Annotated[Text, AfterValidator(_not_blank)]
Reason = Annotated[Words, AfterValidator(_a_reason)]
MeasureText = Annotated[Text, AfterValidator(lambda text: parse_measure(text).spelling)]
Probability = Annotated[Share, Field(gt=0, lt=1)]
Alpha = Annotated[Share, Field(gt=0, lt=0.5)]
Resamples = Annotated[Count, Field(ge=100, le=MAX_RESAMPLES)]


class TeamJudgement(Model):
    """The team's own status for an analysis. It stands beside riskval's, which it never hides."""

    status: Literal["green", "amber", "red"] = Field(description="The team's status.")
    reason: Reason = Field(description="Why. The report prints it.")


@dataclass(frozen=True)
class ModelUse:
    """How a kind takes its scenarios from the spec's `model`.

    Parameters
    ----------
    key
        The key that gets the year-end run, if the analysis names no file there.
    by_default
        False if it gets that run only when the analysis names a `risk`.
    values
        False if the kind's `values` is not about its scenarios.
    other_runs
        Whether the files that it names are runs of the model too, in the same layout.
    same_date
        Whether those runs are at the valuation date, and so have the same `current`.
    by_name
        Whether `key` may also hold several runs, each under a name.
    own_columns
        True if the kind names its columns itself. It then takes only the run's file and layout.
    entity_keys
        For a kind that tests only the `entities` that it lists: the keys that each takes from the
        model's entity of that name. By default a kind takes all entities, with all of their keys.

    Examples
    --------
    >>> ModelUse("data").by_default
    True
    """

    key: str | None
    by_default: bool = True
    values: bool = True
    other_runs: bool = False
    same_date: bool = True
    by_name: bool = False
    own_columns: bool = False
    entity_keys: tuple[str, ...] | None = None


class Analysis(Model):
    """One analysis of a spec. A kind is a subclass with keys, `load` and `present`.

    Its field `kind` is a Literal of the kind's name, and its notebook NAME.ipynb lies beside its
    module. The notebook gets each key as a parameter, and holds the method.
    """

    default_title: ClassVar[str] = "Analysis"
    # The validation tool that it counts as: one of riskval's, or the name of a new one.
    default_tool: ClassVar[str] = "other"
    # The requirements on an internal model for which it is evidence.
    default_areas: ClassVar[tuple[Area, ...]] = ()
    # Keys that shape the report or the run, but that no notebook sees.
    outside_notebook: ClassVar[frozenset[str]] = frozenset(
        {
            "kind",
            "title",
            "entity",
            "commentary",
            "part",
            "tool",
            "evidence_for",
            "timeout",
            "confirm",
            "judgement",
            "notebook",
            "inputs",
            "cache",
        }
    )
    # Keys that `with_surroundings` takes from the previous report.
    from_previous: ClassVar[frozenset[str]] = frozenset()
    # Keys that mean something else in other kinds, so that the spec's `defaults` do not give them.
    without_defaults: ClassVar[frozenset[str]] = frozenset()
    # What it takes from the spec's `model`, if anything.
    from_model: ClassVar[ModelUse | None] = None
    # The keys that its status is judged by.
    criterion_terms: ClassVar[tuple[Criterion, ...] | None] = None
    # The relative difference that another machine may make to its figures. Plain sums differ by
    # under 1e-9. A fit, a search for a root or an FFT magnifies their rounding.
    machine_rounding: ClassVar[float] = 1e-6
    # Whether it gives the firm's SCR and solvency ratio, with which the other analyses must agree.
    gives_the_position: ClassVar[bool] = False
    # Whether it compares versions of the model, and so bears on the decision on a change.
    is_on_changes: ClassVar[bool] = False
    # Whether its status is the team's own, and whether its code is.
    judged_by_the_team: ClassVar[bool] = False
    written_by_the_team: ClassVar[bool] = False
    # Whether each of its `runs` that a pattern matches is described by the name of its file.
    describes_runs_by_file: ClassVar[bool] = False

    kind: str = Field(description="The kind of analysis.")
    id: Id = Field(
        default_factory=lambda known: known.get("kind", ""),
        description="A short name for files, overrides and the random stream; by default the kind.",
    )
    title: Words | None = Field(None, description="The heading in the report.")
    entity: Words | None = Field(None, description="The entity, if it is not the report's.")
    currency: Words | None = Field(
        None, description="The label on amounts, if it is not the report's. Nothing is converted."
    )
    commentary: Text | None = Field(None, description="The team's own words, printed as typed.")
    judgement: TeamJudgement | None = Field(
        None, description="The team's own status, as {status, reason}. Both statuses are shown."
    )
    part: Annotated[
        tuple[Words, ...], BeforeValidator(as_list), WithJsonSchema({"type": ["string", "array"]})
    ] = Field((), description="The part of the model that it covers, or a list of parts.")
    tool: Words | None = Field(
        None,
        description="The validation tool that it counts as: that of another kind, such as "
        "backtest or stress, or other.",
    )
    evidence_for: Annotated[
        tuple[Area, ...],
        BeforeValidator(as_list),
        WithJsonSchema({"type": ["string", "array"], "items": {"enum": [*get_args(Area)]}}),
    ] = Field((), description="The requirements that it is evidence for, if not those of its kind.")
    timeout: Annotated[Number, Field(gt=0, le=604_800)] = Field(
        3600, description="Seconds after which the notebook is stopped."
    )
    notebook: FilePath | None = Field(
        None,
        description="Your edited copy of the kind's notebook, whose code then runs in its place. "
        "`riskval notebook KIND` writes one.",
    )
    inputs: tuple[FilePath, ...] = Field(
        (), description="Further files that your notebook reads, for the manifest and the cache."
    )
    cache: Flag = Field(
        False,
        description="For your notebook: true if `inputs` lists all other files that it reads.",
    )

    # After `notebook`, which its check needs.
    confirm: dict[Annotated[str, Field(pattern=f"^{NAME}$")], Reason] = Field(
        default_factory=dict,
        description="Settles caveats, as {NAME: reason}. The report prints the reason.",
    )

    @field_validator("confirm")
    @classmethod
    def _names_are_known(cls, confirm: dict[str, str], known: ValidationInfo) -> dict[str, str]:
        """A user's notebook may raise caveats of any name. So may a kind that explains none."""
        own = explained_in(cls.module_folder()) if confirm else None
        if own is not None and not known.data.get("notebook"):
            # A spec's `defaults` may confirm another kind's caveat for all of its analyses.
            names = {*own, *every_name()}
            for name in sorted(confirm.keys() - names):
                raise ValueError(f"No caveat is called '{name}'.{did_you_mean(name, names)}")
        return confirm

    def load(self, base: Path) -> Any:
        """Read and check the data, with paths relative to `base`.

        It runs before any notebook starts, so it holds no heavy calculation, and it refuses all
        that can be refused without one. The notebook gets a pickled copy of what it returns, or
        calls it again if there is none.
        """

    def implied(self, data: Any) -> Iterable[Implied]:
        """What its inputs imply, to be checked against the report's facts. `data` is from `load`.

        By default that is the scale of each run of scenarios.
        """
        for run in all_of(Run, data):
            yield Scale(
                f"the largest amounts in {run.reading.name}", size_of(run.losses, run.weights)
            )

    def to_restate(self) -> dict[Keys, Any]:
        """The typed values that hold for one year: by default its amounts, dates and years."""
        return dict(dated_values(self))

    def lasting_files(self) -> list[str]:
        """The files that may rightly be the same as in last year's report."""
        return []

    def compute(self, data: Any, context: Context) -> Any:
        """The result for what `load` gave, with its `status` and its caveats in `warnings`.

        By default this runs the cells of the kind's notebook that are tagged "method".
        """
        names = {"analysis": context, "keys": self, "loaded": data}
        for cell in method_cells(self.shipped_notebook()):
            exec(cell, names)
        if "result" not in names:
            raise NotImplementedError(f"The kind '{self.kind}' calculates in its notebook.")
        return names["result"]

    def present(self, data: Any, result: Any, currency: str | None) -> Presentation:
        """The result in words, tables and figures. It decides nothing.

        It gets the result as its figures have it, even where a caveat withholds green.
        """
        raise NotImplementedError(f"The kind '{self.kind}' shows its result in its notebook.")

    def presentation_of(self, data: Any, result: Any, currency: str | None) -> Presentation:
        """What `present` gives, with the result's caveats applied to its finding."""
        shown = self.present(data, by_figures(result), currency)
        return replace(shown, finding=with_caveats(shown.finding, getattr(result, "warnings", ())))

    def with_surroundings(self, around: Surroundings) -> Self:
        """With what its report supplies, such as last year's figures. The run folder keeps this."""
        return self

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        """What its status is judged by. Two statuses compare only if these are the same.

        These are its `criterion_terms`; or without those, its keys that hold a number or a flag.
        """
        own = {key: value for key, value in self if key not in Analysis.model_fields}
        if self.criterion_terms is None:
            return {key: value for key, value in own.items() if isinstance(value, int | float)}
        return {one.key: own[one.key] for one in self.criterion_terms if one.key in own}

    def default_criteria(self) -> set[str]:
        """Which of its `criterion_keys` stand at their defaults."""
        # A default may be written as a spec has it, such as "100%".
        fields, written = type(self).model_fields, self.model_dump(mode="json")
        return {
            name
            for name, field in fields.items()
            if field.default in (getattr(self, name), written.get(name))
        }

    def loss_tested(self) -> str | None:
        """A sentence on which loss it tests, if its `values` and its columns do not tell that."""
        return None

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        """What it calls the SCR at the report's date, to be reconciled with the other analyses."""
        return None

    def scr_shares(self, results: Mapping[str, Any]) -> dict[str, float]:
        """By name, each risk's share of the SCR, if it measures those."""
        return {}

    def runs_with_effects(self) -> list[str]:
        """The descriptions of the runs whose effect on the SCR `scr_effects` will give."""
        return []

    def scr_effects(self, results: Mapping[str, Any]) -> dict[str, float]:
        """By description, the amount by which each such run moves the SCR."""
        return {}

    def share_of_threshold(self, results: Mapping[str, Any]) -> float | None:
        """If it decides whether a model change is major: the change over its threshold."""
        return None

    def stressed_losses(self) -> dict[str, float]:
        """By name, the losses after which the report gives the solvency ratio."""
        return {}

    def options_for(self, function: Callable[..., Any], **others: Any) -> dict[str, Any]:
        """The keys that `function` takes as keyword-only arguments, and `others`."""
        parameters = inspect.signature(function).parameters.values()
        names = [one.name for one in parameters if one.kind is one.KEYWORD_ONLY]
        return {
            name: getattr(self, name) for name in names if name in type(self).model_fields
        } | others

    @classmethod
    def module_folder(cls) -> Path:
        """The folder of the kind's module, which may hold its caveats.toml and example.yml."""
        return Path(inspect.getfile(cls)).resolve().parent

    @classmethod
    def shipped_notebook(cls) -> Path:
        """The kind's own notebook."""
        [kind] = get_args(cls.model_fields["kind"].annotation)
        return (
            NOTEBOOKS if cls.module_folder().parent == KINDS else cls.module_folder()
        ) / f"{kind}.ipynb"

    def notebook_file(self, base: Path) -> Path:
        """The notebook that runs this analysis."""
        return resolve(self.notebook, base) if self.notebook else self.shipped_notebook()

    def check_notebook(self, base: Path) -> None:
        """Refuse a user's copy that is no notebook, or that would pass over a key of the spec."""
        if not self.notebook:
            return
        declared = declared_parameters(self.notebook_file(base))
        unseen = {"id", *self.outside_notebook, *self.from_previous}
        keys = self.model_dump(exclude_defaults=True, exclude=unseen)
        if unknown := [key for key in keys if key not in declared]:
            raise InputError(
                f"{self.notebook} has no parameter '{unknown[0]}', so it would pass over that key. "
                f"Start from a new copy, which `riskval notebook {self.kind}` writes."
            )

    def notebook_parameters(self, seed: int, currency: str | None) -> dict[str, Any]:
        """What papermill injects: every key, so that no default of the notebook's applies."""
        keys = self.model_dump(mode="json") | self.model_dump(mode="json", exclude_defaults=True)
        own = {key: value for key, value in keys.items() if key not in self.outside_notebook}
        return own | {"seed": seed, "currency": self.currency or currency}

    def other_inputs(self) -> list[str]:
        """Files that the notebook depends on, beyond those that `load` reads as tables."""
        return [*filter(None, [self.notebook]), *self.inputs]

    @property
    def cacheable(self) -> bool:
        """Whether the result follows from the parameters and the known inputs alone."""
        return self.cache or not self.notebook

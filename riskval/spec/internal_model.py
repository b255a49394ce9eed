"""The spec's `model`: the firm's facts, stated once, and what each analysis takes from them.

As with `defaults`, that is written out before the analyses are checked. So an analysis still sees
only its own keys, and a run folder keeps all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_origin

from pydantic import Field

from riskval.base.words import quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs import Flag, ScenarioSource
from riskval.inputs.tables.layout import folded
from riskval.report.model import WHOLE_MODEL
from riskval.spec import risks
from riskval.spec.analysis import Analysis
from riskval.spec.positions import Entities, Filed, by_name
from riskval.spec.risks import Risks, Tree
from riskval.spec.shorthand import models_within

Keys = dict[str, Any]
# These say where a table is. All other keys of a file describe the layout that the model writes.
_PLACE = {"file", "sheet", "header", "last_row", "skip_rows"}
# These say which figure of a run is read.
_FIGURE = {"column", "sum_of", "current"}


class InternalModel(Filed):
    """The firm's model at the valuation date."""

    data: ScenarioSource = Field(
        description="The year-end run. An analysis that names no file of scenarios tests this one."
    )
    values: Literal["own_funds", "pnl", "loss"] = Field(
        description="What its column holds. The loss is current less own_funds, or minus pnl."
    )
    risks: Risks = Field(
        default_factory=dict,
        description="A tree of names. A leaf names a column, and a branch sums its leaves.",
    )
    category_values: Literal["loss", "pnl"] | None = Field(
        None, description="What the risks' columns hold: by default pnl if the total is, else loss."
    )
    entities: Entities = Field(
        default_factory=dict, description="The companies of a group, by name."
    )
    written_out: Flag = Field(
        False, description="True in a run folder, where each analysis already has these keys."
    )

    def risk_names(self) -> dict[str, str]:
        """The name of the risk in each column, by the column's folded name."""
        trees = [self.risks, *(entity.risks for entity in self.entities.values())]
        return {folded(c): name for tree in trees for name, c in risks.leaves(tree).items()}


@dataclass(frozen=True)
class _Subject:
    """The firm or one of its entities: its run and its other `facts` as typed, and its risks."""

    run: Keys
    facts: Keys
    tree: Tree


class FromModel:
    """Fills in the keys of analyses. `top` has the keys of the spec as they were typed."""

    def __init__(self, model: InternalModel, top: Keys) -> None:
        self.model, self.top = model, top
        if isinstance(policies := top.get("parts"), dict) and model.risks:
            # A risk that has no policy is still a part, so that no gap is hidden.
            named = {risks.name_of(model.risks, str(name)): own for name, own in policies.items()}
            others = [WHOLE_MODEL, *risks.down_to(model.risks, named)]
            self.top = top | {"parts": dict.fromkeys(others) | named}
        facts = dict(top["model"])
        run = _as_keys(facts.pop("data"))
        entities = {
            name: keys | ({"data": _like(run, keys["data"])} if keys.get("data") else {})
            for name, keys in by_name(facts.get("entities") or {}).items()
        }
        self.firm = _Subject(run, facts | {"entities": entities}, model.risks)
        self.entities = {
            name.casefold(): _Subject(_run_of(run, keys), keys, checked.risks)
            for (name, keys), checked in zip(entities.items(), model.entities.values(), strict=True)
        }
        self.risk_values = "pnl" if (model.category_values or model.values) == "pnl" else "loss"

    def parts(self, analyses: Sequence[Any]) -> Any:
        """The spec's own, or else the risks and whatever else the `analyses` cover."""
        covered = [part for one in analyses if isinstance(one, dict) for part in _parts_of(one)]
        whole = [WHOLE_MODEL] if WHOLE_MODEL in covered else []
        default = [*dict.fromkeys([*whole, *risks.leaves(self.model.risks), *covered])]
        return self.top.get("parts", default if self.model.risks else [])

    def analysis(self, given: Keys, kind: type[Analysis]) -> Keys:
        """The keys of one analysis, with what it takes from the model."""
        keys = given | ({"part": self._covered(_parts_of(given))} if "part" in given else {})
        if not kind.from_model:
            return keys
        subject = self.entities.get(str(keys.get("entity")).casefold(), self.firm)
        main, how = kind.from_model.key, kind.from_model
        if main and main not in keys and (how.by_default or keys.get("risk")):
            is_list = get_origin(kind.model_fields[main].annotation) is tuple
            keys[main] = [{}] if is_list else {}
        if keys.get("risk") is not None:
            keys["risk"] = self._risk(keys["risk"], subject.tree)
        runs = _Runs(self, subject, keys, kind)
        for key in keys:
            if any(issubclass(one, ScenarioSource) for one in models_within([kind], key)):
                keys[key] = runs.filled(keys[key], key)
        if runs.reads_year_end:
            self._refuse_another_subject(keys, subject)
        if runs.values is None or not how.values:
            return keys
        if keys.setdefault("values", runs.values) != runs.values and runs.is_known:
            raise InputError(
                f"Its 'values' is {keys['values']}, but what it takes from 'model' holds "
                f"{runs.values}. Leave out 'values'."
            )
        return self._with_facts(keys, kind, subject, runs) if runs.is_known else keys

    def _with_facts(
        self, keys: Keys, kind: type[Analysis], subject: _Subject, runs: "_Runs"
    ) -> Keys:
        """For an analysis of the model's total, or of one of its risks."""
        risk = keys.get("risk")
        below = risks.subtree(subject.tree, risk)[risk] if risk else subject.tree
        taken: Keys = {"category_values": self.risk_values}
        if runs.reads_year_end:
            own = subject.facts.keys() - {"data", "column", "current", "values", "risks"}
            taken |= {key: subject.facts[key] for key in own}
        if isinstance(below, dict) and keys.get("categories") != []:
            taken["risks"] = below
        mine, theirs = _by_name(keys.get("entities")), taken.get("entities", {})
        if kind.from_model and (wanted := kind.from_model.entity_keys) is not None:
            own_facts = self.firm.facts["entities"] if subject is self.firm else {}
            theirs = {
                name: {key: facts[key] for key in wanted if key in facts}
                for name, facts in own_facts.items()
                if isinstance(mine, dict) and name in mine
            }
            taken.pop("entities", None)
        if isinstance(mine, dict) and mine:
            merged = {
                name: theirs.get(name, {}) | own if isinstance(own, dict) else own
                for name, own in mine.items()
            }
            keys["entities"] = theirs | merged
        if self.model.risks and (part := self._covered([risk or WHOLE_MODEL], only_known=True)):
            taken["part"] = part
        return {key: value for key, value in taken.items() if key in kind.model_fields} | keys

    def _risk(self, given: Any, tree: Tree) -> str:
        name, known = risks.name_of(tree, str(given)), risks.names(tree)
        if name not in known:
            raise InputError(
                f"'model' has no risk '{name}'.{did_you_mean(name, known)} Its risks are "
                f"{quotes(known, most=30) or 'not listed'}."
            )
        return name

    def _covered(self, named: Sequence[Any], *, only_known: bool = False) -> list[Any]:
        """The parts that these names stand for. By default a branch stands for its leaves."""
        tree = self.model.risks
        if not isinstance(listed := self.top.get("parts"), list | dict):
            below = risks.branches(tree)
            spelt = (risks.name_of(tree, one) if isinstance(one, str) else one for one in named)
            return [leaf for one in spelt for leaf in below.get(str(one), [one])]
        if not only_known:
            # A branch that is no part stands for those of its risks that are.
            below = {name: own for name, own in risks.branches(tree).items() if name not in listed}
            return [part for one in named for part in below.get(one, [one])]
        # The risk itself, or else the nearest branch above it.
        [name] = named
        above = [own for own in risks.names(tree) if name in risks.names(risks.subtree(tree, own))]
        return [part for part in (*above, name) if part in listed][-1:]

    def _refuse_another_subject(self, keys: Keys, subject: _Subject) -> None:
        """The year-end run must not stand under the name of another company, or another unit."""
        for key in ("currency",) if subject is not self.firm else ("currency", "entity"):
            if self.top.get(key) and keys.get(key) not in (None, self.top[key]):
                hint = did_you_mean(keys[key], self.model.entities) if key == "entity" else ""
                raise InputError(
                    f"Its '{key}' is {keys[key]}, but it would test the run of 'model', whose is "
                    f"{self.top[key]}.{hint} Name its own file, or leave out '{key}'."
                )


class _Runs:
    """Fills in the files of one analysis, and notes what they turn out to be."""

    def __init__(
        self, filler: FromModel, subject: _Subject, keys: Keys, kind: type[Analysis]
    ) -> None:
        assert kind.from_model
        self.filler, self.subject, self.how = filler, subject, kind.from_model
        self.risk, self.sums_itself = keys.get("risk"), "categories" in kind.model_fields
        # An analysis with its own `values` describes its other files itself.
        self.other_files = self.how.other_runs and ("values" not in keys or bool(self.risk))
        self.reads_year_end = False
        # What the files hold, and whether that is the model's total or one of its risks.
        self.values: str | None = None
        self.is_known = False

    def filled(self, given: Any, key: str) -> Any:
        if isinstance(given, list):
            return [self.filled(one, key) for one in given]
        if not isinstance(given, str | dict):
            return given
        keys, run = _as_keys(given), self.subject.run
        if keys.keys() & {"scr", "standard_deviation"}:
            return given
        may_have_names = self.how.by_name and key == self.how.key
        if may_have_names and keys and not keys.keys() & ScenarioSource.model_fields.keys():
            return {line: self.filled(one, "") for line, one in keys.items()}
        if all(keys.get(place, run.get(place)) == run.get(place) for place in ("file", "sheet")):
            return self._of_year_end(keys)
        if not self.other_files:
            return given
        taken = {key: value for key, value in run.items() if key not in _PLACE}
        if not self.how.same_date:
            taken.pop("current", None)
        return _without_nulls(self._figure(taken) | keys)

    def _of_year_end(self, keys: Keys) -> Keys:
        run, self.reads_year_end = self.subject.run, True
        if self.how.own_columns:
            self.values = self.filler.risk_values
            return _without_nulls({k: v for k, v in run.items() if k not in _FIGURE} | keys)
        column = keys.get("column")
        if column is None or column == run.get("column"):
            if not (self.how.values or self.risk):
                raise InputError("Name the 'column' that it tests, or a 'risk' of the model.")
            return _without_nulls(self._figure(run) | keys)
        is_risk = column in risks.leaves(self.subject.tree).values()
        self.values = (
            self.filler.risk_values if is_risk else self.values or self.filler.model.values
        )
        # A risk factor, unlike an amount, is not in the run's unit.
        left_out = _FIGURE if self.how.values or is_risk else {*_FIGURE, "scale"}
        return _without_nulls({k: v for k, v in run.items() if k not in left_out} | keys)

    def _figure(self, run: Keys) -> Keys:
        """With the columns of the analysis's risk, or of the total."""
        tree, self.is_known = self.subject.tree, True
        has_total = run.keys() & {"column", "sum_of", "category"} or not tree or self.sums_itself
        if has_total and not self.risk:
            self.values = self.filler.model.values
            return run
        self.values = self.filler.risk_values
        columns = [*risks.leaves(risks.subtree(tree, self.risk) if self.risk else tree).values()]
        if category := run.get("category"):
            # In a year loss table, a leaf names a value of that column.
            self.values = self.filler.model.values
            return run | {"filter": (run.get("filter") or {}) | {category: columns}}
        figure: Keys = {"column": columns[0]} if len(columns) == 1 else {"sum_of": columns}
        return {key: value for key, value in run.items() if key not in _FIGURE} | figure


def _as_keys(source: Any) -> Keys:
    return {"file": source} if isinstance(source, str) else dict(source)


def _without_nulls(keys: Keys) -> Keys:
    """A key that is given as null takes nothing from the model."""
    return {key: value for key, value in keys.items() if value is not None}


def _like(run: Keys, given: Any) -> Keys:
    """An entity's own file, in the layout of the group's `run`."""
    layout = {key: value for key, value in run.items() if key not in {*_PLACE, "current"}}
    return _without_nulls(layout | _as_keys(given))


def _run_of(group: Keys, entity: Keys) -> Keys:
    run = entity.get("data") or {key: value for key, value in group.items() if key not in _FIGURE}
    return run | _without_nulls({key: entity.get(key) for key in ("column", "current")})


def _by_name(entities: Any) -> Any:
    try:
        return by_name(entities)
    except ValueError as error:
        raise InputError(str(error)) from None


def _parts_of(keys: Keys) -> list[str]:
    part = keys.get("part")
    return [one for one in (part if isinstance(part, list) else [part]) if isinstance(one, str)]

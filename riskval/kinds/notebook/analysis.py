"""The keys of the kind `notebook`, and the check of its parameters."""

import keyword
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from riskval.base.resources import NOTEBOOKS
from riskval.base.result import plain
from riskval.errors import InputError, did_you_mean
from riskval.inputs import FilePath, Share, typed
from riskval.inputs.specs.checking import sentence
from riskval.spec.analysis import Analysis, Surroundings
from riskval.spec.carried_over import names_a_year
from riskval.spec.notebooks import declared_parameters, numeric_defaults
from riskval.spec.walking import Keys, walk


class OwnNotebook(Analysis):
    """Runs a notebook of your own, and so its code, and takes its tables, figures and status."""

    default_title = "The team's own analysis"
    written_by_the_team = True

    kind: Literal["notebook"]
    notebook: FilePath = Field(description="The notebook, in Python.")
    parameters: Annotated[
        dict[str, Any], BeforeValidator(lambda v: plain(typed(v), "parameters"))
    ] = Field(
        default_factory=dict, description="Values for the names in its cell tagged 'parameters'."
    )

    @classmethod
    def shipped_notebook(cls) -> Path:
        return NOTEBOOKS / "starter.ipynb"

    def with_surroundings(self, around: Surroundings) -> Self:
        """With 5% as 0.05, where the notebook's default is a number."""
        path, parameters = self.notebook_file(around.base), dict(self.parameters)
        for name, default in numeric_defaults(path).items():
            given = parameters.get(name)
            if isinstance(given, str) and re.fullmatch(r"[-+−]?[\d\s.,']*\d\s*[%％]", given):
                parameters[name] = _share(given, default, f"{path.name}'s parameter '{name}'")
        return self.model_copy(update={"parameters": parameters})

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in self.parameters.items() if isinstance(v, int | float)}

    def to_restate(self) -> dict[Keys, Any]:
        """A number below 1 is taken for a share, and any other may be an amount or a year."""
        return {
            keys: value
            for keys, value in walk(self.parameters, ("parameters",))
            if (type(value) in (int, float) and abs(value) >= 1)
            or (isinstance(value, str) and names_a_year(value))
        }

    def load(self, base: Path) -> None:
        """Refuse a file that is no notebook, and a parameter that it does not declare."""
        path = self.notebook_file(base)
        declared = declared_parameters(path)
        for name in self.parameters:
            if not name.isidentifier() or keyword.iskeyword(name) or name not in declared:
                known = (
                    f"It has {', '.join(declared)}."
                    if declared
                    else ("It needs a cell tagged 'parameters' that gives each a default.")
                )
                raise InputError(
                    f"{path.name} has no parameter '{name}'.{did_you_mean(name, declared)} {known}"
                )

    def notebook_parameters(self, seed: int, currency: str | None) -> dict[str, Any]:
        return self.parameters

    def check_notebook(self, base: Path) -> None:
        """`load` does that."""


def _share(text: str, default: float, subject: str) -> float:
    if abs(default) >= 1:
        raise InputError(
            f"{subject} is {text}, but its default of {default:g} does not show whether it takes a "
            "fraction or points. Write the plain number."
        )
    try:
        return float(TypeAdapter(Share).validate_python(text))
    except ValidationError as error:
        raise InputError(f"{subject}: {sentence(error.errors()[0])}") from None

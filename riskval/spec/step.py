"""One analysis with its files read and checked, ready to run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from riskval._result import holding_warnings
from riskval.errors import InputError, RiskvalError, RiskvalWarning
from riskval.inputs import Doubt, Reading, digest, recording
from riskval.inputs.doubts import doubting, settled
from riskval.inputs.files import memory
from riskval.inputs.files.access import open_file
from riskval.spec import kinds
from riskval.spec.analysis import Analysis
from riskval.spec.handover import Handover, Loaded
from riskval.spec.model import Spec


@dataclass(frozen=True)
class Step:
    """An analysis that is ready to run. `inputs` gives the SHA-256 of each of its files."""

    analysis: Analysis
    notebook: bytes = field(repr=False)
    parameters: dict[str, Any]
    inputs: dict[str, str]
    readings: tuple[Reading, ...]
    warnings: tuple[str, ...]
    doubts: tuple[Doubt, ...]
    # The folder that it runs in, and what its notebook is told of the report.
    base: Path
    context: dict[str, Any]
    # The folder that holds its data as they were read, during a run.
    handed: Path | None = field(default=None, repr=False, compare=False)


def prepare(analysis: Analysis, spec: Spec, base: Path, handover: Handover | None) -> Step:
    with recording() as readings, doubting() as doubts, collecting() as raised:
        analysis.check_notebook(base)
        data = _load(analysis, base)
    step = unread(analysis, spec, base, {reading.file: reading.sha256 for reading in readings})
    loaded = Loaded(data, readings, doubts, raised)
    return replace(
        step,
        readings=tuple(readings),
        warnings=tuple(str(one) for one in raised if type(one) is RiskvalWarning),
        doubts=settled(doubts, analysis.confirm),
        handed=handover.keep(analysis, base, loaded) if handover and readings else None,
    )


def unread(analysis: Analysis, spec: Spec, base: Path, tables: dict[str, str]) -> Step:
    """The step, given the SHA-256 of its `tables`, with nothing of what they hold."""
    with open_file(analysis.notebook_file(base)) as stream:
        notebook = stream.read()
    parameters = analysis.notebook_parameters(spec.seed, spec.currency)
    return Step(
        analysis=analysis,
        notebook=notebook,
        parameters=parameters,
        inputs=tables | {file: digest(file, base) for file in analysis.other_inputs()},
        readings=(),
        warnings=(),
        doubts=(),
        base=base,
        context={
            "id": analysis.id,
            "seed": spec.seed,
            "currency": analysis.currency or spec.currency,
            "confirm": analysis.confirm,
            "injected": sorted({"seed", "currency"} & parameters.keys()),
        },
    )


def _load(analysis: Analysis, base: Path) -> Any:
    try:
        with memory.guarded(f"the files of '{analysis.id}'"):
            return analysis.load(base)
    except RiskvalError:
        raise
    except Exception as error:
        if analysis.kind in kinds.BUILT_IN:
            raise
        raise InputError(
            f"The plug-in failed to read it: {type(error).__name__}: {error}."
        ) from None


@contextmanager
def collecting() -> Iterator[list[RiskvalWarning]]:
    """Yield a list that holds riskval's warnings once the block has ended."""
    # A plug-in may warn in Python's own way.
    with (
        holding_warnings() as notes,
        warnings.catch_warnings(record=True, action="always", category=RiskvalWarning) as raised,
    ):
        yield notes
    notes += [one.message for one in raised if isinstance(one.message, RiskvalWarning)]

"""One analysis with its files read and checked, ready to run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from riskval.base.caveats import Caveat, collector, holding, settled
from riskval.errors import InputError, RiskvalError
from riskval.inputs import Reading, digest, recording
from riskval.inputs.files import memory
from riskval.inputs.files.access import one_version, open_file
from riskval.report.model import InputCheck
from riskval.spec import kinds
from riskval.spec.analysis import Analysis
from riskval.spec.handover import Handover, Loaded
from riskval.spec.implied import Implied
from riskval.spec.model import Spec
from riskval.spec.python_warnings import warnings_as_caveats
from riskval.spec.walking import amounts_read


@dataclass(frozen=True)
class Step:
    """An analysis that is ready to run. `inputs` gives the SHA-256 of each of its files."""

    analysis: Analysis
    notebook: bytes = field(repr=False)
    parameters: dict[str, Any]
    inputs: dict[str, str]
    readings: tuple[Reading, ...]
    of_the_files: tuple[Caveat, ...]
    # The folder that it runs in, and what its notebook is told of the report.
    base: Path
    context: dict[str, Any]
    # The folder that holds its data as they were read, during a run.
    handed: Path | None = field(default=None, repr=False, compare=False)
    # Its executed notebook, if the check found that in the cache.
    recalled: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    # What its inputs imply, and how that compares with the report's facts.
    implied: tuple[Implied, ...] = ()
    checks: tuple[InputCheck, ...] = ()
    # How the cells that its keys name were read.
    cells: tuple[Reading, ...] = ()
    # The caveats about those cells and from those checks, which its notebook does not see.
    of_the_spec: tuple[Caveat, ...] = ()

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """All that are known before it runs."""
        return (*self.of_the_files, *self.of_the_spec)

    @property
    def doubts(self) -> tuple[Caveat, ...]:
        """The caveats that say that a file may not be what the spec takes it for."""
        return tuple(caveat for caveat in self.caveats if caveat.is_doubt)

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """The other caveats."""
        return tuple(caveat for caveat in self.caveats if not caveat.is_doubt)


def prepare(analysis: Analysis, spec: Spec, base: Path, handover: Handover | None) -> Step:
    with recording() as readings, collecting() as caveats:
        analysis.check_notebook(base)
        # The notebook gets the report's currency as the analysis's own, so `load` does here.
        data, implied = _load(
            analysis.model_copy(update={"currency": analysis.currency or spec.currency}), base
        )
    tables = one_version([[(reading.file, reading.sha256) for reading in readings]])
    step = unread(analysis, spec, base, tables)
    loaded = Loaded(data, readings, caveats)
    return replace(
        step,
        readings=tuple(readings),
        of_the_files=settled(caveats, analysis.confirm),
        implied=implied,
        handed=handover.keep(analysis, base, loaded) if handover and readings else None,
    )


def unread(analysis: Analysis, spec: Spec, base: Path, tables: dict[str, str]) -> Step:
    """The step, given the SHA-256 of its `tables`, with nothing of what they hold."""
    with open_file(analysis.notebook_file(base)) as stream:
        notebook = stream.read()
    parameters = analysis.notebook_parameters(spec.seed, spec.currency)
    others = [(file, digest(file, base)) for file in analysis.other_inputs()]
    amounts = amounts_read(analysis)
    cells = tuple(dict.fromkeys(amount.reading for amount in amounts if amount.reading))
    others += [(cell.file, cell.sha256) for cell in cells]
    return Step(
        analysis=analysis,
        notebook=notebook,
        parameters=parameters,
        inputs=one_version([tables.items(), others]),
        readings=(),
        of_the_files=(),
        cells=cells,
        of_the_spec=tuple(caveat for amount in amounts for caveat in amount.caveats),
        base=base,
        context={
            "id": analysis.id,
            "seed": spec.seed,
            "currency": analysis.currency or spec.currency,
            "confirm": analysis.confirm,
            "injected": sorted({"seed", "currency"} & parameters.keys()),
        },
    )


def _load(analysis: Analysis, base: Path) -> tuple[Any, tuple[Implied, ...]]:
    try:
        with memory.guarded(f"the files of '{analysis.id}'"):
            data = analysis.load(base)
            return data, tuple(analysis.implied(data))
    except RiskvalError:
        raise
    except Exception as error:
        if analysis.kind in kinds.BUILT_IN:
            raise
        raise InputError(
            f"The plug-in failed to read it: {type(error).__name__}: {error}."
        ) from None


@contextmanager
def collecting() -> Iterator[list[Caveat]]:
    """A block whose caveats go into the list. So do Python's warnings, which a plug-in may use."""
    # Other reports may be rendering in other threads.
    with holding() as caveats, warnings_as_caveats(collector().add, all_threads=False):
        yield caveats

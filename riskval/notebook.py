"""What a notebook uses to read its data, show its work and record its result.

The same calls work under ``riskval run``, under bare papermill, in JupyterLab and in Quarto.

Examples
--------
In a notebook of your own::

    analysis = start()
    analysis.table(frame, "Loss ratios by line of business.")
    analysis.conclude("green", "No loss ratio is above its limit.", results={"highest": 0.83})
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import display

from riskval.base.arguments import as_count
from riskval.base.caveats import Caveat, Collector, collecting_all, raise_caveats
from riskval.base.result import Result, plain
from riskval.base.status import Status
from riskval.errors import ArgumentError, InputError, did_you_mean
from riskval.execution import showing
from riskval.execution.outputs import PROGRESS_KEY, Record
from riskval.inputs import recording, validate
from riskval.report import Finding, Paragraph
from riskval.report.blocks import STATUS_WORDS, Block
from riskval.report.display import CONTEXT_VARIABLE
from riskval.report.finding import Assumption, Method, Presentation, in_a_line
from riskval.report.frames import as_table
from riskval.spec import handover, kinds, weights_guard
from riskval.spec.method import stream
from riskval.spec.python_warnings import warnings_as_caveats

__all__ = ["Session", "start"]

# What the latest session hooked into; running the cell again in Jupyter undoes it first.
_hooks = ExitStack()


def start(kind: str | None = None, parameters: Mapping[str, Any] | None = None) -> Session:
    """Begin an analysis. From here on, every caveat and warning goes into the report, and an open
    caveat keeps the analysis from being green.

    Parameters
    ----------
    kind : str, optional
        The kind whose notebook this is. A notebook of your own passes nothing.
    parameters : mapping, optional
        With a kind, ``globals()``. Its parameters are then checked like the keys of a spec.

    Returns
    -------
    Session
        What reads the data, shows the evidence and records the finding.

    Raises
    ------
    ArgumentError
        There is no such kind.
    InputError
        A parameter is wrong.

    Examples
    --------
    >>> analysis = start()  # doctest: +SKIP
    >>> analysis.conclude("green", "No loss ratio is above 80%.")  # doctest: +SKIP
    """
    context: dict[str, Any] = {"id": "notebook", "seed": 1, "currency": None, "confirm": {}}
    told = json.loads(os.environ.get(CONTEXT_VARIABLE, "{}"))
    injected = told.pop("injected", ())
    spec = None
    if kind is not None:
        spec = _spec(kind, parameters or {})
        seed = as_count((parameters or {}).get("seed", 1), "seed")
        confirm = told.get("confirm", {}) | spec.confirm
        context = {"id": spec.id, "seed": seed, "currency": spec.currency, "confirm": confirm}
        # A copy that runs as a notebook of one's own still has the report's seed and currency.
        told = {
            k: told[k]
            for k in ("seed", "currency")
            if k not in injected and told.get(k) is not None
        }
    return Session(spec, **context | told)


def _spec(kind: str, given: Mapping[str, Any]) -> Any:
    if not kinds.exists(kind):
        raise ArgumentError(f"There is no kind '{kind}'.{did_you_mean(kind, kinds.names())}")
    model = kinds.model(kind)
    # papermill only warns of a misspelt parameter, and would run with the default.
    marks = ("# Parameters\n", "# Injected Parameters\n")  # the second is Quarto's
    injected = [cell for cell in given.get("In", []) if cell.startswith(marks)]
    for line in "\n".join(injected).splitlines():
        name = line.partition(" = ")[0]
        if name.isidentifier() and name not in (known := [*model.model_fields, "seed"]):
            raise InputError(f"The notebook has no parameter '{name}'.{did_you_mean(name, known)}")
    # A variable of the notebook's own may well be called `inputs` or `cache`.
    names = model.model_fields.keys() - {
        "notebook",
        "inputs",
        "cache",
        "part",
        "tool",
        "evidence_for",
    }
    keys = {name: value for name, value in given.items() if name in names}
    return validate(model, keys | {"kind": kind}, where="The notebook's parameters")


class Session:
    """One analysis in progress.

    Attributes
    ----------
    spec
        The checked parameters of the kind.
    id, seed, currency
        As in the spec.
    """

    def __init__(
        self,
        spec: Any,
        id: str,
        seed: int,
        currency: str | None,
        confirm: Mapping[str, str] | None = None,
    ) -> None:
        self.spec, self.id, self.seed, self.currency = spec, id, seed, currency
        self._shown = 0
        self._design = (False, False)
        self._collector = Collector(confirm or {}, tell=_show_caveat)
        _hooks.close()
        _hooks.enter_context(collecting_all(self._collector))
        _hooks.enter_context(warnings_as_caveats(self._collector.add, all_threads=True))
        self._readings = _hooks.enter_context(recording())
        showing.remark(f"Analysis {id}, seed {seed}", "start", id)

    def read(self) -> Any:
        """The kind's data, with paths relative to the working folder."""
        # Some kernels give each cell a context of its own, and the session's recording is lost.
        with recording() as readings:
            data = handover.load(self.spec, Path.cwd())
        self._readings += [reading for reading in readings if reading not in self._readings]
        self._design = weights_guard.design_read(data)
        return data

    def compute(self, data: Any) -> Any:
        """The kind's result by its standard method, with its status and its caveats.

        Parameters
        ----------
        data
            What `read` gave.

        Returns
        -------
        Result
            For `present` and `record`.

        Raises
        ------
        ArgumentError
            The data cannot support the calculation.

        Examples
        --------
        >>> result = analysis.compute(analysis.read())  # doctest: +SKIP
        """
        return self.spec.compute(data, self)

    def present(self, data: Any, result: Any) -> Presentation:
        """Show the kind's tables and figures, here and in the report.

        Parameters
        ----------
        data, result
            What `read` and `compute` gave.

        Returns
        -------
        Presentation
            Its `finding` and `methods` are for `record`.

        Raises
        ------
        ValueError
            If Quarto needs a figure as a bitmap, and it cannot be drawn.

        Examples
        --------
        >>> section = analysis.present(data, result)  # doctest: +SKIP
        """
        section = self.spec.presentation_of(data, result, self.currency)
        self.show(*section.blocks)
        for name, text in section.files.items():
            showing.remark(f"A run folder keeps the file {name}.", "file", (name, text))
        return section

    def caveat(self, name: str, message: str, *, blocks_green: bool = True) -> None:
        """Raise a caveat of your own. The spec can confirm it by its name.

        Parameters
        ----------
        name, message, blocks_green
            As in `riskval.Caveat`.

        Raises
        ------
        ArgumentError
            The name has another form than small letters, digits and underscores.

        Examples
        --------
        >>> analysis.caveat("old_plan", "The plan is old. Supply a new one.")  # doctest: +SKIP
        """
        raise_caveats([Caveat(name, message, blocks_green=blocks_green)])

    def rng(self, purpose: str = "") -> np.random.Generator:
        """A random stream that depends on the seed, the analysis's id and `purpose` alone.

        Parameters
        ----------
        purpose
            A name that tells this stream from the others.

        Returns
        -------
        numpy.random.Generator
            The stream, from its start.

        Examples
        --------
        >>> draws = analysis.rng("bootstrap").normal(size=1000)  # doctest: +SKIP
        """
        return stream(self.id, self.seed, purpose)

    def show(self, *blocks: Block | Iterable[Block] | None) -> None:
        """Show blocks here and in the report.

        Parameters
        ----------
        *blocks
            Blocks of `riskval.report`, text, or lists of them. None is passed over.

        Raises
        ------
        ValueError
            If Quarto needs a figure as a bitmap, and it cannot be drawn.

        Examples
        --------
        >>> analysis.show(Heading("Motor"), "The ratio rose.")  # doctest: +SKIP
        """
        for block in blocks:
            if isinstance(block, Iterable) and not isinstance(block, str):
                self.show(*block)
            elif block is not None:
                item = Paragraph(block) if isinstance(block, str) else block
                showing.show(item, self.id, "block", item)

    def table(self, data: Any, caption: str, *, decimals: int | None = None) -> None:
        """Show a table here and in the report.

        Parameters
        ----------
        data
            A pandas or Polars data frame, or a mapping of column names to values.
        caption
            What it shows.
        decimals
            The places of fractional numbers; by default, four digits of a column's largest.

        Raises
        ------
        ArgumentError
            It has no column, or columns of different lengths.

        Examples
        --------
        >>> analysis.table({"Line": ["Motor"], "Ratio": [0.73]}, "Loss ratios.")  # doctest: +SKIP
        """
        self.show(as_table(data, self._next_id(), caption, decimals))

    def figure(self, figure: Any, caption: str) -> None:
        """Show a Matplotlib figure here and in the report, and close it.

        Parameters
        ----------
        figure
            The figure.
        caption
            What to see in it.

        Raises
        ------
        ValueError
            If Quarto needs a figure as a bitmap, and it cannot be drawn.

        Examples
        --------
        >>> analysis.figure(figure, "The ratio rose each year.")  # doctest: +SKIP
        """
        from matplotlib import pyplot

        from riskval.report.plots import finish

        self.show(finish(figure, self._next_id(), caption))
        pyplot.close(figure)

    def progress(self, doing: str, share: float | None = None) -> None:
        """Tell the console of ``riskval run`` how far a long calculation is.

        Parameters
        ----------
        doing
            A few words.
        share
            The share done, from 0 to 1, if it is known.

        Examples
        --------
        >>> analysis.progress("fitting", 0.5)  # doctest: +SKIP
        """
        if CONTEXT_VARIABLE in os.environ:
            display({"text/plain": doing}, metadata={PROGRESS_KEY: [doing, share]}, raw=True)

    def conclude(
        self,
        status: Status,
        conclusion: str,
        *,
        results: Result | Mapping[str, Any] | None = None,
        verdict: str | None = None,
        headline: str | None = None,
        question: str = "",
        criterion: str = "",
        next_step: str = "",
        assumptions: Sequence[Assumption] = (),
        methods: Sequence[Method] = (),
    ) -> None:
        """Record the status and the conclusion in plain words: `record` for your own notebook.

        Parameters
        ----------
        status
            "green", "amber", "red" or "not_evaluated".
        conclusion
            Two or three sentences, with figures, that stand on their own.
        results
            The figures for results.json.
        verdict, headline
            A word or two and one short line, for the summary table.
        question, criterion, next_step, assumptions
            As in `riskval.report.Finding`.
        methods
            Passages for the appendix on method.

        Raises
        ------
        ArgumentError
            The status is unknown, or a result is NaN or has no form in JSON.

        Examples
        --------
        >>> analysis.conclude("green", "No loss ratio is above 80%.")  # doctest: +SKIP
        """
        word = verdict or _VERDICTS.get(status, "")
        texts = headline or conclusion, question, criterion, conclusion, next_step
        finding = Finding(status, word, *texts, assumptions=assumptions)
        self.record(results or {}, finding, methods)

    def record(
        self,
        results: Result | Mapping[str, Any],
        finding: Finding,
        methods: Sequence[Method] = (),
        **more: Any,
    ) -> None:
        """End the analysis. A green turns amber here if a caveat is open.

        Parameters
        ----------
        results, **more
            The figures for results.json.
        finding
            What the analysis concludes.
        methods
            Passages for the appendix on method.

        Raises
        ------
        ArgumentError
            A result is NaN or has no form in JSON, or ignores the weights of the data.

        Examples
        --------
        >>> analysis.record(test, section.finding(test))  # doctest: +SKIP
        """
        self._collector.add(
            *getattr(results, "warnings", ()),
            *finding.caveats,
            *weights_guard.guard(self._design, [results, more], self._collector.designs),
        )
        finding = replace(finding, caveats=self._collector.caveats)
        record = Record(plain(results) | plain(more), finding, tuple(methods))
        showing.show(finding, self.id, "record", record)
        for reading in self._readings:
            showing.remark(f"Read {reading.rows:,} rows of {reading.name}.", "reading", reading)

    def _next_id(self) -> str:
        self._shown += 1
        return f"output_{self._shown}"


def _show_caveat(caveat: Caveat) -> None:
    showing.remark(in_a_line(caveat), "warning", caveat)


_VERDICTS = dict(zip(STATUS_WORDS, ("Met", "To watch", "Not met", "For information"), strict=True))

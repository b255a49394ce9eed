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

import hashlib
import json
import numbers as number_types
import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import display

from riskval._arguments import as_count
from riskval._result import Result, issue_warnings, plain
from riskval._status import Status
from riskval.errors import ArgumentError, InputError, RiskvalWarning, did_you_mean
from riskval.execution import showing
from riskval.execution.outputs import PROGRESS_KEY, Record
from riskval.inputs import recording, validate
from riskval.inputs.doubts import DoubtWarning, doubting, idle_confirmations, settled
from riskval.report import Finding, Paragraph, Table, numbers
from riskval.report.blocks import STATUS_WORDS, Block, Method
from riskval.report.display import CONTEXT_VARIABLE
from riskval.report.doubts import qualified
from riskval.spec import handover, kinds

__all__ = ["Session", "start"]

# What the latest session hooked into; running the cell again in Jupyter undoes it first.
_hooks = ExitStack()


def start(kind: str | None = None, parameters: Mapping[str, Any] | None = None) -> Session:
    """Begin an analysis. From here on, warnings become the report's limitations, and doubts about
    the files that are read keep the analysis from being green.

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
    names = model.model_fields.keys() - {"notebook", "inputs", "cache", "part", "tool"}
    keys = {name: value for name, value in given.items() if name in names}
    return validate(model, keys | {"kind": kind}, where="The notebook's parameters")


class Session:
    """One analysis in progress.

    Attributes
    ----------
    spec
        The checked parameters of a built-in kind.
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
        self._confirm, self._shown, self._weighted = confirm or {}, 0, False
        _hooks.close()
        self._readings = _hooks.enter_context(recording())
        self._doubts = _hooks.enter_context(doubting())
        _hooks.enter_context(warnings.catch_warnings())
        self._show_warning, warnings.showwarning = warnings.showwarning, self._on_warning
        warnings.simplefilter("always", RiskvalWarning)
        showing.remark(f"Analysis {id}, seed {seed}", "start", id)

    def read(self) -> Any:
        """The data of a built-in kind, with paths relative to the working folder."""
        # Some kernels give each cell a context of its own, and the session's recording is lost.
        with recording() as readings, doubting() as doubts:
            data = handover.load(self.spec, Path.cwd())
        self._readings += [reading for reading in readings if reading not in self._readings]
        self._doubts += doubts
        parts = data if isinstance(data, list | tuple) else [data]
        self._weighted = any(
            getattr(part, name, None) is not None
            for part in parts
            for name in ("weights", "groups")
        )
        return data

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
        name = hashlib.sha256(f"{self.id}/{purpose}".encode()).digest()
        return np.random.default_rng([int.from_bytes(name, "big"), self.seed])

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
        # A pandas index is data, unless it merely counts the rows.
        if hasattr(data, "reset_index") and (
            any(data.index.names) or list(data.index) != list(range(len(data)))
        ):
            data = data.reset_index()
        names = list(data.columns if hasattr(data, "columns") else data)
        columns = [_cells(list(data[name]), decimals) for name in names]
        if len({len(cells) for cells, _ in columns}) != 1:
            raise ArgumentError("A table needs at least one column, and all of the same length.")
        rows = [list(row) for row in zip(*(cells for cells, _ in columns), strict=True)]
        align = "".join(side for _, side in columns)
        self.show(Table(self._next_id(), caption, [str(name) for name in names], rows, align))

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
        question, criterion, next_step
            As in `riskval.report.Finding`.

        Raises
        ------
        ArgumentError
            The status is unknown, or a result is NaN or has no form in JSON.

        Examples
        --------
        >>> analysis.conclude("green", "No loss ratio is above 80%.")  # doctest: +SKIP
        """
        word = verdict or _VERDICTS.get(status, "")
        finding = Finding(
            status, word, headline or conclusion, question, criterion, conclusion, next_step
        )
        self.record(results or {}, finding)

    def record(
        self,
        results: Result | Mapping[str, Any],
        finding: Finding,
        methods: Sequence[Method] = (),
        **more: Any,
    ) -> None:
        """End the analysis. A green turns amber here if a doubt about the data is not confirmed.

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
        unweighted = getattr(results, "weighted", None) is False
        if self._weighted and unweighted and not getattr(results, "n_groups", None):
            raise ArgumentError(
                "The scenarios have weights or groups, but this notebook calculates without them. "
                "Pass them on, as riskval's own notebook of this kind does."
            )
        doubts = settled(self._doubts, self._confirm)
        issue_warnings(idle_confirmations(doubts, self._confirm))
        finding = qualified(finding, doubts)
        record = Record(plain(results) | plain(more), finding, tuple(methods), doubts)
        showing.show(finding, self.id, "record", record)
        for reading in self._readings:
            showing.remark(f"Read {reading.rows:,} rows of {reading.name}.", "reading", reading)

    def _next_id(self) -> str:
        self._shown += 1
        return f"output_{self._shown}"

    def _on_warning(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        own = self.spec is None and category in (UserWarning, RuntimeWarning)
        if isinstance(message, DoubtWarning):
            self._doubts.append(message.doubt)
            showing.remark(f"Doubt {message.doubt.name}: {message}")
        elif own or issubclass(category, RiskvalWarning):
            text = str(message) if not own else _without_folders(str(message))
            showing.remark(f"Warning: {text}", "warning", text)
        else:
            self._show_warning(message, category, *args, **kwargs)


_VERDICTS = dict(zip(STATUS_WORDS, ("Met", "To watch", "Not met", "For information"), strict=True))


def _without_folders(text: str) -> str:
    """`text` with only the file's name of each absolute path, which a report must not show."""
    root = r"(?:[A-Za-z]:[\\/]|\\\\|/)"
    quoted = rf"""(?<=["'<]){root}[^"'<>\n]*[\\/]"""
    for known in filter(None, (Path.cwd(), os.environ.get("HOME"), sys.prefix)):
        if " " in str(known):
            text = text.replace(str(known), str(known).replace(" ", "_"))
    return re.sub(rf"""{quoted}|(?<![^\s(=]){root}[^\s"']+[\\/]""", "", text)


def _cells(values: list[Any], decimals: int | None) -> tuple[list[str], str]:
    """A column as text, and its alignment."""

    def absent(value: Any) -> bool:
        return value is None or (
            not isinstance(value, str) and str(value) in ("nan", "NaT", "<NA>")
        )

    present = [value for value in values if not absent(value)]
    if not all(isinstance(v, number_types.Real) and not isinstance(v, bool) for v in present):
        return [numbers.MISSING if absent(value) else str(value) for value in values], "l"
    if all(isinstance(value, number_types.Integral) for value in present):
        # A column of years takes no thousands separators.
        form = "d" if all(1900 <= value <= 2200 for value in present) else ",d"
        return [
            numbers.MISSING if absent(v) else format(v, form).replace("-", "−") for v in values
        ], "r"
    if decimals is None:
        decimals = numbers.decimals(
            None, max((abs(v) for v in present if np.isfinite(v)), default=0)
        )
    return [numbers.number(None if absent(v) else v, decimals) for v in values], "r"

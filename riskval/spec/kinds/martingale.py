"""Kind `martingale`: do the valuation scenarios reprice the market?"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from riskval import parts
from riskval._arguments import Floats
from riskval._words import figure, quote, quotes
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Count, Flag, Share
from riskval.inputs.files.access import file_name
from riskval.inputs.parts.curves import CurveSource, read_curve
from riskval.inputs.parts.paths import PathSet, PathsSource, read_paths
from riskval.inputs.sources import as_list
from riskval.parts.paths import Paths
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, Analysis, Context
from riskval.spec.implied import Implied, LastDate


class Martingale(Analysis):
    """Finds how far a set of market-consistent scenarios misprices each asset at each term."""

    default_title = "Valuation scenarios"
    default_tool = "martingale"

    kind: Literal["martingale"]
    paths: Annotated[tuple[PathsSource, ...], BeforeValidator(as_list)] = Field(
        min_length=1,
        max_length=200,
        description="The file of scenarios, or a list of files with the same scenarios and times.",
    )
    curve: CurveSource | None = Field(
        None, description="The market's spot rates, against which the deflator is tested."
    )
    antithetic: Flag = Field(
        False, description="Whether scenarios 1 and 2 are an antithetic pair, 3 and 4 the next."
    )
    tolerance: Annotated[Share, Field(gt=0)] | None = Field(
        None,
        description="The largest error accepted at any term, as a share of today's price. Without "
        "it, no status.",
    )
    alpha: Alpha = Field(0.05, description="α, the accepted probability of a wrong red.")
    n_resamples: Annotated[Count, Field(ge=100, le=100_000)] = Field(
        2000, description="The number of bootstrap draws."
    )

    def load(self, base: Path) -> dict[str, Any]:
        """The arguments of `martingale_test`, and the day that the paths start from."""
        sets = [read_paths(source, base) for source in self.paths]
        deflators: list[Floats] = []
        assets: dict[str, Floats] = {}
        for source, found in zip(self.paths, sets, strict=True):
            _check_alike(self.paths[0].file, sets[0], source.file, found)
            deflators += [found.series.pop(source.deflator)] if source.deflator else []
            for name in assets.keys() & found.series.keys():
                raise InputError(f"'paths' names the asset {quote(name)} twice.")
            assets |= found.series
        starts = {source.start for source in self.paths} - {None}
        if len(deflators) > 1 or len(starts) > 1:
            raise InputError("The files of 'paths' can have one 'deflator' and one 'start' in all.")
        groups = next((one.groups for one in sets if one.groups is not None), None)
        if self.antithetic and groups is None:
            groups = np.arange(len(sets[0].scenarios)) // 2
        loaded = {
            "times": sets[0].times,
            "deflator": deflators[0] if deflators else None,
            "assets": assets,
            "curve": read_curve(self.curve, base) if self.curve else None,
            "start": starts.pop() if starts else None,
            "groups": groups,
        }
        try:
            Paths.of(**loaded)  # type: ignore[arg-type]
        except ArgumentError as error:
            raise InputError(f"{self.paths[0].file}: {error}") from None
        return loaded | {"today": sets[0].today}

    def implied(self, loaded: dict[str, Any]) -> Iterator[Implied]:
        if loaded["today"]:
            # A calendar year stands for its last day, whichever day of it the paths start from.
            subject = f"the start of the paths in {file_name(self.paths[0].file)}"
            yield LastDate(subject, loaded["today"], months_before=5, months_after=9)

    def compute(self, loaded: dict[str, Any], context: Context) -> parts.Martingale:
        options = self.options_for(parts.martingale_test, **loaded)
        options.pop("today", None)
        return parts.martingale_test(**options, rng=context.rng("test"))

    def present(self, loaded: Any, test: parts.Martingale, currency: str | None) -> Presentation:
        from riskval.report.sections import martingale as section

        return Presentation(section.finding(test), section.evidence(test), [section.METHOD])


def _check_alike(first_file: str, first: PathSet, file: str, other: PathSet) -> None:
    if other.scenarios != first.scenarios:
        odd = sorted({*first.scenarios} ^ {*other.scenarios})
        raise InputError(
            f"Only one of {first_file} and {file} has the scenarios {quotes(odd, most=6)}."
        )
    if odd_times := np.setxor1d(first.times.round(3), other.times.round(3)).tolist():
        raise InputError(
            f"Only one of {first_file} and {file} has the time {figure(odd_times[0])}."
        )


SPEC = Martingale

"""The keys of the kind `martingale`, and how it reads its files."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from riskval import parts
from riskval.base.arguments import Floats
from riskval.base.words import figure, quote, quotes
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Count, Flag, Share
from riskval.inputs.files.access import file_name
from riskval.inputs.sources import as_list
from riskval.kinds.martingale.curves import CurveSource, read_curve
from riskval.kinds.martingale.paths import PathSet, PathsSource, read_paths
from riskval.parts.paths import Paths
from riskval.report.criteria import (
    ALPHA,
    TOLERANCE,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, Analysis
from riskval.spec.implied import Implied, LastDate


@dataclass(frozen=True)
class Market:
    """The scenarios and the curve, as `martingale_test` takes them. They start on `today`."""

    times: Floats
    deflator: Floats | None
    assets: dict[str, Floats]
    curve: Mapping[float, float] | None
    start: float | None
    groups: NDArray[Any] | None
    today: datetime.date | None


class Martingale(Analysis):
    """Finds how far a set of market-consistent scenarios misprices each asset at each term."""

    default_title = "Valuation scenarios"
    default_tool = "martingale"
    default_areas = ("methods",)
    criterion_terms = (ALPHA, TOLERANCE)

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

    def load(self, base: Path) -> Market:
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
        market = Market(
            times=sets[0].times,
            deflator=deflators[0] if deflators else None,
            assets=assets,
            curve=read_curve(self.curve, base) if self.curve else None,
            start=starts.pop() if starts else None,
            groups=groups,
            today=sets[0].today,
        )
        try:
            Paths.of(market.times, market.deflator, assets, market.curve, market.start, groups)
        except ArgumentError as error:
            raise InputError(f"{self.paths[0].file}: {error}") from None
        return market

    def implied(self, market: Market) -> Iterator[Implied]:
        if market.today:
            # A calendar year stands for its last day, whichever day of it the paths start from.
            subject = f"the start of the paths in {file_name(self.paths[0].file)}"
            yield LastDate(subject, market.today, months_before=5, months_after=9)

    def present(self, market: Market, test: parts.Martingale, currency: str | None) -> Presentation:
        from riskval.kinds.martingale import section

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

"""The standard formula's figures as the supervisory template has them, beside the model's risks."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from riskval.base.caveats import Caveat
from riskval.base.words import figure
from riskval.errors import InputError, did_you_mean
from riskval.spec import risks
from riskval.spec.positions import TOTAL, Position
from riskval.spec.risks import Tree

_DIVERSIFICATION = re.compile("(?i)d[iy][vw]ers[iy]fi")


@dataclass(frozen=True)
class StandardFormula:
    """Its rows, sorted: those of the model's `risks`, and `others` such as deferred taxes.

    `total` is the stated one, or else the sum of the rows where those are complete. `added` is that
    sum alone.
    """

    risks: dict[str, float]
    others: dict[str, float]
    diversification: float | None
    total: float | None
    added: float | None

    @classmethod
    def of(cls, position: Position, tree: Tree) -> "StandardFormula":
        rows = position.standard_formula
        known, given = risks.names(tree), {risks.name_of(tree, k): v for k, v in rows.items()}
        if len(given) < len(rows):
            raise InputError("'standard_formula' has two rows for one risk.")
        total = given.pop(TOTAL, None)
        own = {name: amount for name, amount in given.items() if name in known}
        for name, amount in (own | {TOTAL: total or 0}).items():
            if amount < 0:
                raise InputError(f"'standard_formula' has {amount:g} for '{name}', below zero.")
        # A branch's figure holds those of the risks below it.
        counted = risks.down_to(tree, own)
        others: dict[str, float] = {}
        diversification, so_far = None, 0.0
        is_template = any(map(_DIVERSIFICATION.search, given))
        adjustments = {name.casefold() for name in position.adjustments}
        for name, amount in given.items():
            if name in known:
                so_far += amount if name in counted else 0
                continue
            may_stand = is_template or amount < 0 or name.casefold() in adjustments
            _refuse_unknown(name, [TOTAL, *(one for one in known if one not in own)], may_stand)
            if _DIVERSIFICATION.search(name):
                diversification = (diversification or 0) + _negative(name, amount)
            elif diversification is not None and _same(amount, so_far):
                continue  # A subtotal, as the basic SCR is.
            else:
                others[name] = amount
            so_far += amount
        is_complete = diversification is not None and all(name in own for name in counted)
        added = so_far if is_complete else None
        return cls(own, others, diversification, added if total is None else total, added)

    def caveats(self) -> Iterator[Caveat]:
        if self.added is not None and self.total is not None and not _same(self.added, self.total):
            yield Caveat(
                "standard_formula",
                f"The standard formula's rows add up to {figure(self.added)}, but its total is "
                f"{figure(self.total)}. A row may be missing, or have the wrong sign.",
                blocks_green=False,
            )


def _same(first: float, second: float) -> bool:
    """But for the rounding of a few rows."""
    return math.isclose(first, second, rel_tol=0.005)


def _negative(name: str, amount: float) -> float:
    if amount > 0:
        raise InputError(
            f"'standard_formula' has {amount:g} for '{name}'. It lowers the SCR, so give it as a "
            "negative amount."
        )
    return amount


def _refuse_unknown(name: str, lacking: list[str], may_stand: bool) -> None:
    """A row that `may_stand` on its own is still refused if it looks like a risk that has none."""
    bare = re.sub(r"( underwriting)? risks?$", "", name.casefold())
    if not may_stand or get_close_matches(bare, map(str.casefold, lacking), cutoff=0.8):
        hint = did_you_mean(bare, lacking) or (
            " Other rows need the whole template, with its negative row for diversification."
        )
        raise InputError(
            f"'standard_formula' has '{name}', which is neither a category nor '{TOTAL}'.{hint}"
        )

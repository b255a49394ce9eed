"""Where each part of the model stands: its share of the SCR, its tests, and when it is due."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from riskval.base.status import gravest
from riskval.report.model import WHOLE_MODEL, Earlier, Part, Section
from riskval.spec.model import Spec
from riskval.spec.parts import PartPolicy
from riskval.workflow.team_lists import Results, of_the_firm

_MATERIAL_SHARE = 0.05


def parts_of(
    spec: Spec, sections: Sequence[Section], results: Results, earlier: Earlier | None
) -> list[Part]:
    """None for a report on a change alone, where the `model` merely supplied them."""
    policies = spec.parts if isinstance(spec.parts, dict) else {}
    if spec.model and not policies and all(s.is_on_changes for s in sections):
        return []
    names = dict.fromkeys([*spec.parts, *(part for one in sections for part in one.parts)])
    shares = _shares(spec, results)
    before = {name.casefold(): day for name, day in (earlier.validated if earlier else {}).items()}
    today = spec.valuation_date or spec.date
    found = []
    for name in sorted(names, key=lambda name: name != WHOLE_MODEL):
        policy = policies.get(name, PartPolicy())
        own = [section for section in sections if name in section.parts]
        status = gravest(section.status for section in own)
        days = [policy.last_validated, before.get(name.casefold())]
        last = max(filter(None, days), default=None) if status == "not_evaluated" else today
        due = last and _years_after(last, policy.every_years)
        state: Any = "validated"
        if status == "not_evaluated":
            state = "untested" if not (due and today) else "overdue" if due <= today else "not_due"
        share = shares.get(name.casefold()) if policy.share is None else policy.share
        material = share is None or abs(share) >= _MATERIAL_SHARE
        found.append(
            Part(
                name=name,
                state=state,
                status=gravest(s.status for s in sections) if name == WHOLE_MODEL else status,
                analyses=tuple(section.id for section in own),
                owner=policy.owner,
                share=share,
                material=material if policy.material is None else policy.material,
                last_validated=last,
                next_due=due,
            )
        )
    return found


def _shares(spec: Spec, results: Results) -> dict[str, float]:
    for one in of_the_firm(spec):
        # A user's notebook may record other results than its kind's.
        with suppress(KeyError, TypeError):
            if shares := one.scr_shares(results[one.id]):
                return {name.casefold(): share for name, share in shares.items()}
    return {}


def _years_after(day: datetime.date, years: int) -> datetime.date:
    is_leap_day = (day.month, day.day) == (2, 29)
    return day.replace(year=min(day.year + years, 9999), day=day.day - is_leap_day)

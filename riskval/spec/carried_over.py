"""What was typed for one year, and must be restated before it can give the next year's green.

`init --from` lists these values under the spec's `carried_over`. One counts as restated once the
user has changed it, or has deleted its line there.
"""

import datetime
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from riskval.inputs.amounts import StatedAmount
from riskval.spec.walking import Keys, walk

# The keys of a file that may choose a year's data by a text.
_CHOOSING = {"sheet", "row", "column", "filter"}
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
# What stands under these keys of a spec goes to every analysis.
SHARED = ("model", "defaults")


def dated_values(value: Any, at: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """The typed amounts, dates and years within `value`."""
    for keys, item in walk(value, at):
        if "last_year" in keys[:-1]:
            # The figures of a year ago are meant to be old.
            continue
        if isinstance(item, StatedAmount) and item.cell:
            yield from dated_values(item.cell, keys)
        elif _is_dated(keys, item):
            yield keys, item


def _is_dated(keys: Keys, item: Any) -> bool:
    if isinstance(item, str):
        return bool(_CHOOSING.intersection(keys)) and names_a_year(item)
    is_last_year = keys[-1:] == ("last_year",) and isinstance(item, int)
    return is_last_year or (isinstance(item, StatedAmount | datetime.date) and item != 0)


def names_a_year(text: str) -> bool:
    return bool(_YEAR.search(text))


def as_text(value: Any) -> str:
    """As `carried_over` holds it."""
    return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())


def last_key(path: str) -> str:
    """Without the position in a list, which changes when the user reorders that."""
    return re.sub(r"(\.\d+)+$", "", path).rpartition(".")[2]


def not_restated(
    values: Mapping[Keys, Any], own_id: str, ids: Collection[str], carried: Mapping[str, str]
) -> dict[str, str]:
    """The lines of `carried` that the `values` of one analysis still rest on."""
    present = {(last_key(".".join(keys)), as_text(value)) for keys, value in values.items()}
    # The lines of an analysis that has another id by now hold for all of them.
    others = set(ids) - {own_id, *SHARED}
    return {
        path: text
        for path, text in carried.items()
        if path.partition(".")[0] not in others and (last_key(path), as_text(text)) in present
    }

"""What a spec may leave to be filled in: `defaults`, and patterns for the files of `runs`.

Both are written out before the spec is checked, so a run folder keeps every key and every file.
"""

import copy
import glob
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from riskval.errors import InputError, did_you_mean
from riskval.inputs import Source, resolve
from riskval.spec import kinds
from riskval.spec.analysis import Analysis

# These tell analyses and runs apart, so no default can serve for them.
_OWN = {"kind", "id", "title", "judgement", "scr"}


def models_within(models: Iterable[type[BaseModel]], key: object) -> list[type[BaseModel]]:
    """The models that the key of one of these may hold, alone or in a list."""

    def within(annotation: Any) -> Iterator[type[BaseModel]]:
        plain_class = isinstance(annotation, type) and not get_args(annotation)
        if plain_class and issubclass(annotation, BaseModel):
            yield annotation
        for argument in get_args(annotation):
            yield from within(argument)

    fields = [model.model_fields[str(key)] for model in models if key in model.model_fields]
    return [model for field in fields for model in within(field.annotation)]


def written_out(analyses: Sequence[Any], defaults: Any, base: Path) -> list[Any]:
    """The analyses with their patterns matched and the `defaults` filled in.

    One whose kind cannot be used stays as it is, for the check to report.
    """
    if not isinstance(defaults, dict):
        raise InputError("'defaults' should be a set of keys, each written as 'key: value'.")
    for key in defaults.keys() & _OWN:
        raise InputError(f"'defaults' cannot give '{key}'. Give it where it applies.")
    filler, found, all_known = _Filler(defaults), [], True
    for item in analyses:
        if (model := kind_of(item)) is None:
            found.append(item)
            all_known = False
            continue
        keys = filler.analysis(item, model)
        if "runs" in keys and any(issubclass(m, Source) for m in models_within([model], "runs")):
            keys["runs"] = [*_runs(keys["runs"], base, described=model.describes_runs_by_file)]
        found.append({key: filler.within(value, model, key) for key, value in keys.items()})
    for key in defaults.keys() - filler.taken if all_known else ():
        hint = did_you_mean(key, filler.taken)
        raise InputError(f"No analysis or file of this spec takes '{key}' of 'defaults'.{hint}")
    return found


def kind_of(item: Any) -> type[Analysis] | None:
    """The class of an analysis as typed, if its kind can be used."""
    kind = item.get("kind") if isinstance(item, dict) else None
    try:
        return kinds.model(str(kind)) if kinds.exists(kind) else None
    except InputError:
        return None


class _Filler:
    """Fills in the defaults, and notes every key that could have been given."""

    def __init__(self, defaults: Mapping[str, Any]) -> None:
        self.defaults, self.taken = defaults, set[str]()
        self.of_analysis = set[str]()

    def analysis(self, keys: dict[str, Any], model: type[Analysis]) -> dict[str, Any]:
        self.of_analysis = set(model.model_fields)
        return self._filled(keys, self.of_analysis - model.without_defaults)

    def within(self, value: Any, model: type[BaseModel], key: str) -> Any:
        """The value of a `model`'s key, with the defaults in each source that it holds."""
        inner = models_within([model], key)
        if not (self.defaults and inner):
            return value
        if isinstance(value, list):
            return [self.within(item, model, key) for item in value]
        source = next((one for one in inner if issubclass(one, Source)), None)
        if source and isinstance(value, str) and _names_a_file(value):
            value = {"file": value}
        if not isinstance(value, dict):
            return value
        if source:
            takes = source.model_fields.keys()
            if "file" not in value and not ("file" in self.defaults and value.keys() <= takes):
                return value
            # A key that the analysis takes too, such as `key`, already applies to its sources.
            return self._filled(value, takes - self.of_analysis)
        [own, *_] = inner
        if value.keys() <= own.model_fields.keys():
            return {name: self.within(item, own, name) for name, item in value.items()}
        # Models by name, as a group's entities are.
        return {name: self.within(item, model, key) for name, item in value.items()}

    def _filled(self, keys: dict[str, Any], takes: set[str]) -> dict[str, Any]:
        """A key that is given as null takes no default."""
        self.taken |= takes
        wanted = {key: value for key, value in self.defaults.items() if key in takes}
        filled = copy.deepcopy(wanted) | keys
        return {
            key: value for key, value in filled.items() if not (key in wanted and value is None)
        }


def _names_a_file(text: str) -> bool:
    """A key may take a file, or else a rate or a word such as "fitted"."""
    return bool(re.search(r"[/\\]|\.[A-Za-z]", text))


def _runs(given: Any, base: Path, *, described: bool) -> Iterator[Any]:
    """Each run, with one for every file that a pattern matches, in natural order."""
    for run in given if isinstance(given, list) else [given]:
        keys = {"file": run} if isinstance(run, str) else run
        pattern = keys.get("file") if isinstance(keys, dict) else None
        is_pattern = isinstance(pattern, str) and re.search(r"[*?]", pattern)
        if not is_pattern or resolve(str(pattern), base).is_file():
            yield run
            continue
        # Square brackets are common in names, and rare in patterns.
        wanted = str(pattern).replace("\\", "/").replace("[", "[[]")
        names = [Path(name).as_posix() for name in glob.glob(wanted, root_dir=base)]  # noqa: PTH207
        # Excel leaves a lock file beside an open workbook.
        names = [n for n in names if (base / n).is_file() and not Path(n).name.startswith("~$")]
        if not names:
            raise InputError(f"No file matches the pattern '{pattern}' of 'runs', in {base}.")
        for name in sorted(names, key=_natural):
            yield ({"description": Path(name).stem} if described else {}) | keys | {"file": name}


def _natural(name: str) -> list[str]:
    return [part.zfill(40) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

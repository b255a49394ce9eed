"""A spec that a program holds in memory, written out with its arrays and frames as files."""

import datetime
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from riskval.errors import InputError, RiskvalError
from riskval.inputs import Source, resolve
from riskval.spec import kinds
from riskval.spec.model import KEPT, KEPT_FOLDER, Spec, as_yaml
from riskval.spec.shorthand import models_within
from riskval.system.folders import write


@contextmanager
def as_file(spec: Mapping[str, Any]) -> Iterator[Path]:
    """The spec as a file that lasts for the block. Its paths start from the working folder."""
    with tempfile.TemporaryDirectory(prefix="riskval-", ignore_cleanup_errors=True) as scratch:
        path = Path(scratch, "spec.yml").resolve()
        keys = _Writer(path.parent / KEPT_FOLDER).plain(spec, [Spec], ())
        write(
            path, as_yaml(keys | {"folder": str(resolve(str(keys.get("folder", ".")), Path.cwd()))})
        )
        try:
            yield path
        except RiskvalError as error:
            # The caller never saw that file or its lines.
            place = (
                rf"(?:{re.escape(str(path))}|\bspec\.yml)(?: \(with overrides\))?(?:, line \d+)?"
            )
            raise type(error)(re.sub(place, "The spec", str(error))) from None


class _Writer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.names: dict[int, tuple[Any, str]] = {}

    def plain(self, value: Any, models: list[type[BaseModel]], at: tuple[str, ...]) -> Any:
        """`value` as YAML holds it. `models` are those that its place in the spec may have."""
        source = any(issubclass(model, Source) for model in models)
        if isinstance(value, Mapping):
            if at[-2:-1] == ("analyses",) and kinds.exists(value.get("kind")):
                models, at = [kinds.model(value["kind"])], (str(value.get("id") or value["kind"]),)
            return {
                self.plain(key, [], at): self._keep(item, at)
                if source and key == "file" and _is_data(item)
                else self.plain(item, models_within(models, key), (*at, str(key)))
                for key, item in value.items()
            }
        if source and _is_data(value):
            return {"file": self._keep(value, at)}
        if hasattr(value, "tolist"):
            return self.plain(value.tolist(), models, at)
        if isinstance(value, list | tuple | range):
            return [self.plain(item, models, (*at, str(n))) for n, item in enumerate(value, 1)]
        if isinstance(value, datetime.date):
            return value.isoformat()[:10]
        if isinstance(value, str | os.PathLike):
            return "".join(os.fspath(value))
        if value is None or isinstance(value, bool | int | float):
            return value
        if hasattr(value, "spelling"):
            return value.spelling
        raise InputError(f"The spec, {'.'.join(at)}: a {type(value).__name__} cannot stand here.")

    def _keep(self, data: Any, at: tuple[str, ...]) -> str:
        """Write the data once, however often the spec names them."""
        if id(data) not in self.names:
            stem = re.sub(r"[^\w-]+", "_", "-".join(at))
            self.folder.mkdir(exist_ok=True)
            while any(self.folder.glob(f"{stem}.*")):
                stem += "_"
            try:
                self.names[id(data)] = data, _save(data, self.folder / stem).name
            except Exception as error:  # NumPy, pandas and Polars each have errors of their own
                raise InputError(
                    f"The spec, {'.'.join(at)}: this is no table of numbers, dates and text. "
                    + str(error).partition("\n")[0]
                ) from None
        return KEPT + self.names[id(data)][1]


def _is_data(value: Any) -> bool:
    numbers = isinstance(value, list | tuple) and value and isinstance(value[0], int | float)
    return bool(numbers) or bool(getattr(value, "shape", ()))


def _save(data: Any, stem: Path) -> Path:
    import polars as pl

    if hasattr(data, "reset_index"):
        # A pandas index is data if it has a name or holds dates or labels.
        labelled = any(data.index.names) or data.index.dtype.kind not in "iu"
        data = data.to_frame() if data.ndim == 1 and (labelled or data.name) else data
        if data.ndim == 2:
            frame = data.reset_index() if labelled else data
            data = pl.DataFrame([pl.Series(str(name), _cells(one)) for name, one in frame.items()])
    elif isinstance(data, pl.Series) and data.name:
        data = data.to_frame()
    elif getattr(getattr(data, "dtype", None), "names", None):
        data = pl.DataFrame({name: data[name] for name in data.dtype.names})
    if isinstance(data, pl.DataFrame):
        data.write_parquet(path := stem.with_suffix(".parquet"))
    else:
        values = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
        np.save(path := stem.with_suffix(".npy"), values, allow_pickle=False)
    return path


def _cells(column: Any) -> Any:
    """A pandas column in a form that Polars takes without PyArrow."""
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None).to_numpy("datetime64[us]")
    values = column.to_numpy()
    if values.dtype != object:
        return values
    return [None if gap else str(value) for value, gap in zip(values, column.isna(), strict=True)]

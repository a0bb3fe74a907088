"""An xarray DataArray as samples by cells, and a model's loadings back on its grid."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import check_array

from ._errors import InputError
from ._inputs import ARRAY_FORM, Prepared, from_array


def is_data_array(x: object) -> bool:
    return all(hasattr(x, name) for name in ("dims", "coords", "dtype", "transpose"))


def _are_dates(values: Any) -> bool:
    return values.dtype.kind == "M" or (values.size > 0 and hasattr(values.flat[0], "calendar"))


def _labels(values: Any) -> list[str]:
    """As the program spells a file's coordinates."""
    if _are_dates(values):
        is_numpy = values.dtype.kind == "M"
        texts = [np.datetime_as_string(date, "s") if is_numpy else date.isoformat()[:19] for date in values.flat]
        ending = next(end for end in ("T00:00:00", ":00", "") if all(text.endswith(end) for text in texts))
        return [str(text).removesuffix(ending) for text in texts]
    if values.dtype.kind == "f":
        return ["" if np.isnan(value) else np.format_float_positional(value + 0, trim="-") for value in values.flat]
    return [value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values.flat]


def _sample_dimension(x: Any) -> Any:
    """A matrix has its samples in rows. A field has them along its time, or else along its first dimension."""
    dated = [dim for dim in x.dims if _are_dates(x[dim].values)]
    named = [dim for dim in x.dims if re.fullmatch(r"t|times?|dates?|time_.*|.*_time", str(dim).lower())]
    return max(dated or named or x.dims[:1], key=lambda dim: x.sizes[dim] > 1) if x.ndim > 2 else x.dims[0]


def _cell_names(cells: Any) -> list[str]:
    if cells.ndim == 1:
        return _labels(cells[cells.dims[0]].values) if cells.dims[0] in cells.coords else []

    def parts(key: Any) -> Any:
        words = [re.sub(r"[\x00-\x20,=()]", "_", text) for text in [str(key), *_labels(cells[key].values)]]
        texts = np.array([f"{words[0]}={word}" for word in words[1:]], dtype=object).reshape(cells[key].shape)
        return cells[key].variable.copy(data=texts).set_dims(cells.sizes).transpose(*cells.dims).values.ravel()

    names = [" ".join(cell) for cell in zip(*map(parts, cells.dims), strict=True)]
    others = [parts(key) for key, coordinate in cells.coords.items() if coordinate.ndim == 2]
    return [f"{name} ({' '.join(rest)})" for name, *rest in zip(names, *others, strict=True)] if others else names


@dataclass(frozen=True)
class Grid:
    """What a fitted DataArray had besides its values."""

    cells: Any
    """A DataArray of the grid: true where a cell is one of the model's variables."""
    samples: Any
    """The coordinate that the samples lay along."""

    def dataset(self, loadings: Any, scores: Any, names: Sequence[str]) -> Any:
        """`names` are those of the samples that have scores."""
        import xarray as xr

        maps = np.full((len(loadings), *self.cells.shape), np.nan)
        maps[:, self.cells.values] = loadings
        along = self.samples.dims[0]
        arrays = {"loadings": xr.DataArray(maps, self.cells.coords, ("component", *self.cells.dims))}
        if len(scores):
            fitted = np.isin(_labels(self.samples.values), names) | (len(scores) == len(self.samples))
            arrays["scores"] = xr.DataArray(scores, self.samples[fitted].coords, (along, "component"))
        return xr.Dataset(arrays, {"component": np.arange(1, len(loadings) + 1)})


def from_data_array(x: Any, keywords: Mapping[str, Any], fitted: Sequence[str] | None) -> tuple[Prepared, Any, Grid]:
    """Also its annotations of the samples. A field's cells are those that were `fitted`, or that have any value."""
    if x.ndim < 2 or x.size == 0:
        raise InputError(f"a DataArray needs samples and variables, and this one has the shape {x.shape}")
    along = _sample_dimension(x)
    x = x.transpose(along, ...)
    cells = x.isel({along: 0}, drop=True)
    values = check_array(np.asarray(x).reshape(len(x), -1), **ARRAY_FORM, ensure_min_samples=1)
    names = _cell_names(cells)
    is_used = np.ones(values.shape[1], bool) if x.ndim == 2 else ~np.isnan(values).all(axis=0)
    if x.ndim > 2 and (known := set(fitted or ())) & set(names):
        is_used = np.array([name in known for name in names])
    if not is_used.any():
        raise InputError("every value of the field is missing")
    prepared = from_array(values if is_used.all() else values[:, is_used], keywords)
    prepared.data.names = [names[j] for j in np.flatnonzero(is_used)] if names else []
    prepared.has_other_labels = bool(names)
    if along in x.coords:
        prepared.data.set_sample_names(_labels(x[along].values))
    table = {
        str(key): np.array(_labels(coordinate.values))
        for key, coordinate in x.coords.items()
        if coordinate.dims == (along,)
    }
    for key, coordinate in cells.coords.items():
        if x.ndim == 2 and coordinate.ndim == 1:
            prepared.annotate(str(key), np.array(_labels(coordinate.values)), of_samples=False)
    return prepared, table, Grid(cells.copy(data=is_used.reshape(cells.shape)), x[along])

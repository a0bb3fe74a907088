"""From arrays, frames, paths and AnnData to the library's input."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from . import _core
from ._errors import InputError, warn_of
from ._options import FOR_FILES
from ._requests import as_list

# What validate_data and check_array are asked for. The library checks the values as it reads them.
ARRAY_FORM = {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32), "ensure_all_finite": False}
# The library finds these in the names of dated samples.
OF_DATES = ("year", "month", "time", "date")


@dataclass
class Prepared:
    """An input, with the keywords that it adds to the caller's."""

    data: _core.Input = field(default_factory=_core.Input)
    keywords: dict[str, Any] = field(default_factory=dict)
    has_other_labels: bool = False
    """Whether the variables are named by labels that are not text, which scikit-learn does not count as names."""

    def annotate(self, name: str, column: Any, of_samples: bool = True) -> None:
        samples = index_names(column) if of_samples else []
        self.data.annotate(of_samples, name, texts_of(column), is_categorical(column), samples)


def index_names(column: Any) -> list[str]:
    """The samples that a Series is of. An index names nothing if it only counts from 0."""
    index: Any = getattr(column, "index", None)
    if not hasattr(index, "dtype") or _only_counts(index):
        return []
    only_counts = index.name is None and index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return [] if only_counts else [str(name) for name in index]


def is_categorical(column: Any) -> bool:
    return getattr(getattr(column, "dtype", None), "name", "") == "category"


def texts_of(column: Any) -> list[str]:
    """A missing value is empty."""
    values = np.asarray(column)
    if values.ndim != 1:
        raise InputError(f"an annotation needs one value for each sample, and this one has the shape {values.shape}")
    if values.dtype.kind == "f":
        values = values.astype(np.float64)
    gaps = np.asarray(column.isna()) if hasattr(column, "isna") else (values != values) | (values == None)  # noqa: E711
    return ["" if is_gap else str(value) for value, is_gap in zip(values.tolist(), gaps.tolist(), strict=True)]


def paths_in(x: object) -> list[str]:
    paths = x if isinstance(x, list | tuple) else [x]
    is_of_paths = all(isinstance(path, str | os.PathLike) for path in paths)
    return [os.fsdecode(path) for path in paths] if is_of_paths else []


def is_anndata(x: object) -> bool:
    return all(hasattr(x, name) for name in ("obs", "var_names", "obsm", "isbacked"))


def from_paths(paths: list[str]) -> Prepared:
    prepared = Prepared()
    prepared.data.paths = paths
    return prepared


def from_array(x: Any, keywords: Mapping[str, Any]) -> Prepared:
    """`x` has ARRAY_FORM. It is read where it lies, unless it is neither in C order nor in Fortran order."""
    for keyword in FOR_FILES:
        if keywords.get(keyword) is not None:
            raise InputError(f"{keyword} says how to read a file, and this data is in memory; index the data instead")
    prepared = Prepared()
    if scipy.sparse.issparse(x):
        count = x.indptr[-1]
        values, indices, starts = (
            np.require(part, None, "CA") for part in (x.data[:count], x.indices[:count], x.indptr)
        )
        prepared.data.set_sparse(values, indices, starts, x.shape, x.format == "csr")
    else:
        by_sample = x.flags.c_contiguous and not x.flags.f_contiguous
        values = np.require(x, None, "CA" if by_sample else "FA")
        prepared.data.set_dense(values.ravel("K"), x.shape[0], by_sample)
    return prepared


def in_memory(x: Any) -> Any:
    """An array or a frame in a form that scikit-learn takes. A masked value is missing."""
    if hasattr(x, "to_memory"):
        x = x.to_memory()
    elif hasattr(x, "__dask_graph__") and hasattr(x, "compute"):
        x = x.compute()
    elif hasattr(x, "column_names") and hasattr(x, "to_pandas"):
        x = x.to_pandas()
    if hasattr(x, "to_scipy_sparse"):
        x = x.to_scipy_sparse()
    return x.astype(np.result_type(x, np.float32)).filled(np.nan) if np.ma.isMaskedArray(x) else x


def warn_of_categories(frame: Any) -> None:
    """scikit-learn takes a categorical column of numerals for numbers."""
    types: Any = getattr(frame, "dtypes", None)
    columns = types.items() if hasattr(types, "items") else []
    if names := [str(name) for name, kind in columns if str(kind) == "category"]:
        warn_of([f"the categorical column(s) {', '.join(names)} are read as numbers; drop them, or astype(float)"])


def _only_counts(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and index.name is None


def name_from_frame(prepared: Prepared, frame: Any) -> None:
    """A frame's columns and its index name nothing if they only count from 0."""
    columns = list(getattr(frame, "columns", ()))
    if columns != list(range(len(columns))):
        prepared.data.names = [str(name) for name in columns]
        prepared.has_other_labels = not all(isinstance(name, str) for name in columns)
    index = getattr(frame, "index", None)
    if hasattr(index, "dtype") and not _only_counts(index):
        prepared.data.set_sample_names([str(name) for name in as_list(index)])


def add_annotations(prepared: Prepared, tables: list[Any], names: list[str], may_lack: bool) -> None:
    """Each of `names` comes from the first frame or mapping that has it. With `may_lack`, a file may have it."""
    for name in names:
        holders = [table for table in tables if name in table]
        if holders:
            prepared.annotate(name, holders[0][name])
        elif not may_lack and name not in OF_DATES:
            offered = ", ".join(str(column) for table in tables for column in table)
            remedy = f"there are: {offered}" if offered else "pass a DataFrame or a dict that has it, as annotations="
            raise InputError(f"the samples have no annotation {name!r}; {remedy}")


def annotations_used(keywords: Mapping[str, Any]) -> list[str]:
    for keyword in ("covariates", "sample_weights", "labels", "batch", "annotations"):
        if hasattr(keywords.get(keyword), "loc") or np.asarray(keywords.get(keyword)).dtype.kind in "iuf":
            raise InputError(f"{keyword} takes names; the values go to fit, as annotations= or sample_weight=")
    lists = as_list(keywords.get("covariates")) + as_list(keywords.get("sample_weights"))
    lists += as_list(keywords.get("batch")) + ["month"] * bool(keywords.get("anomalies"))
    labels = keywords.get("labels")
    if labels is not None and not isinstance(labels, str):
        raise InputError("labels takes a name; the values go to fit, as annotations=")
    return list(dict.fromkeys([name.strip() for item in lists for name in str(item).split(",")] + as_list(labels)))

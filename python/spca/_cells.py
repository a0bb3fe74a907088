"""An AnnData as the library's input."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils import check_array

from ._errors import InputError
from ._inputs import ARRAY_FORM, Prepared, add_annotations, from_array, from_paths
from ._options import FOR_FILES
from ._requests import as_list


def _is_whole_on_disk(adata: Any) -> bool:
    """A file that is open for writing is locked, and a view or a renaming is not in the file."""
    if not adata.isbacked or adata.is_view or adata.file["X"].file.mode != "r":
        return False
    frame = adata.file["var"]
    stored = frame[frame.attrs["_index"]] if "_index" in frame.attrs else None
    return hasattr(stored, "asstr") and np.array_equal(stored.asstr()[()], adata.var_names)


def from_anndata(
    adata: Any, keywords: Mapping[str, Any], annotations: list[str], layer: str | None = None, mask: Any = None
) -> Prepared:
    """`mask` marks the variables to use. `annotations` names the columns of `obs` that are needed."""
    if layer is not None and layer not in adata.layers:
        raise InputError(f"there is no layer {layer!r}; the data has: {', '.join(map(str, adata.layers)) or 'none'}")
    for keyword in FOR_FILES:
        if keywords.get(keyword) is not None:
            raise InputError(f"{keyword} says how to read a file; for an AnnData use layer and mask_var, or index it")
    var = adata.var if mask is None else adata.var[mask]
    if layer is None and _is_whole_on_disk(adata):
        prepared = from_paths([str(adata.filename)])
        prepared.keywords = {"dataset": "X", "keep_variables": None if mask is None else np.flatnonzero(mask)}
    else:
        x = adata.X if layer is None else adata.layers[layer]
        if x is None:
            raise InputError("the AnnData has no X; name a layer")
        x = x.to_memory() if hasattr(x, "to_memory") else x
        x = check_array(x, **ARRAY_FORM, ensure_min_samples=1)
        prepared = from_array(x if mask is None else x[:, mask], keywords)
        prepared.data.names = [str(name) for name in var.index]
    prepared.data.set_sample_names([str(name) for name in adata.obs_names])
    absent = [name for name in annotations if name not in adata.obs]
    if absent and keywords.get("annotations") is None:
        raise InputError(f"obs has no column {absent[0]!r}; it has: {', '.join(map(str, adata.obs))}")
    add_annotations(prepared, adata.obs, annotations)
    for column in {str(pattern).partition("=")[0].strip() for pattern in as_list(keywords.get("require"))} & set(var):
        prepared.annotate(column, var[column], of_samples=False)
    return prepared

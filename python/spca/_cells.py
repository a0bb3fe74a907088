"""An AnnData as the library's input."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils import check_array

from ._errors import InputError, warn_of
from ._inputs import ARRAY_FORM, Prepared, from_array, from_paths, in_memory
from ._options import FOR_FILES
from ._requests import as_list, name_or_index


def _is_whole_on_disk(adata: Any) -> bool:
    """A file open for writing is locked, a view or a renaming is not in it, and its name may be another's by now."""
    if not adata.isbacked or adata.is_view or not adata.file.is_open or not os.path.exists(adata.filename):
        return False
    file = adata.file["X"].file
    if file.mode != "r" or not os.path.samestat(os.fstat(file.id.get_vfd_handle()), os.stat(adata.filename)):
        return False
    frame = adata.file["var"]
    stored = frame[frame.attrs["_index"]] if "_index" in frame.attrs else None
    # Since pandas 3, names are stored as values beside a mask.
    stored = stored["values"] if stored is not None and hasattr(stored, "keys") and "values" in stored else stored
    return hasattr(stored, "asstr") and np.array_equal(stored.asstr()[()], adata.var_names)


def _under_mask(adata: Any, keywords: Mapping[str, Any], mask: Any) -> dict[str, Any]:
    """`require`, `exclude` and `groups`, whose indices count all the genes, for the genes that the mask keeps."""
    places = np.cumsum(mask) - 1
    hidden = set(adata.var_names[~mask]) - set(adata.var_names[mask])

    def kept(variable: object) -> str | None:
        name = name_or_index(variable)
        if not (name.startswith("#") and name[1:].isdecimal() and int(name[1:]) < len(mask)):
            return None if name in hidden else name
        return f"#{places[int(name[1:])]}" if mask[int(name[1:])] else None

    required = as_list(keywords.get("require"))
    if left_out := [variable for variable in required if kept(variable) is None]:
        raise InputError(
            f"require names {left_out[0]!r}, which mask_var leaves out; give mask_var=None to use all genes"
        )
    changed: dict[str, Any] = {"require": [kept(variable) for variable in required]}
    changed["exclude"] = [name for name in map(kept, as_list(keywords.get("exclude"))) if name]
    if isinstance(groups := keywords.get("groups"), Mapping):
        members = {name: [m for m in map(kept, as_list(variables)) if m] for name, variables in groups.items()}
        changed["groups"] = {name: variables for name, variables in members.items() if variables}
    if keywords.get("normalize") or (keywords.get("counts") and keywords.get("normalize") is None):
        warn_of(["each cell is normalised by its total over the genes of mask_var alone"])
    return changed


def chooses_from_all_genes(keywords: Mapping[str, Any]) -> bool:
    return any(keywords.get(keyword) for keyword in ("counts", "normalize", "top_variables"))


def warn_of_unused_mask(adata: Any, keywords: Mapping[str, Any]) -> None:
    if (
        "highly_variable" in adata.var
        and not adata.var["highly_variable"].all()
        and not chooses_from_all_genes(keywords)
    ):
        remedy = "for those alone, fit adata[:, adata.var.highly_variable], or use spca.sparse_pca"
        warn_of([f"SparsePCA uses all {adata.n_vars} genes, and not only the highly variable ones; {remedy}"])


def from_anndata(adata: Any, keywords: Mapping[str, Any], layer: str | None = None, mask: Any = None) -> Prepared:
    """`mask` marks the variables to use."""
    dataset = keywords.get("dataset")
    if dataset is not None and layer is not None:
        raise InputError("layer and dataset are one option; give one")
    if dataset == "raw/X" and adata.raw is not None:
        raw = type(adata)(adata.raw.X, obs=adata.obs, var=adata.raw.var)
        if mask is not None:
            raise InputError("the genes of raw are not those of var, so give mask_var=None")
        return from_anndata(raw, {**keywords, "dataset": None})
    if dataset is not None and dataset != "X":
        layer = dataset.removeprefix("layers/")
    if layer is not None and layer not in adata.layers:
        layers = ", ".join(name for name in adata.layers if name is not None)
        raise InputError(f"there is no layer {layer!r}; the data has: {layers or 'none'}")
    keywords = {**keywords, "dataset": None}
    for keyword in FOR_FILES:
        if keywords.get(keyword) is not None:
            raise InputError(f"{keyword} says how to read a file; index the AnnData instead")
    var = adata.var if mask is None else adata.var[mask]
    if layer is None and _is_whole_on_disk(adata):
        prepared = from_paths([str(adata.filename)])
        prepared.keywords = {"dataset": "X", "keep_variables": None if mask is None else np.flatnonzero(mask)}
    else:
        x = adata.X if layer is None else adata.layers[layer]
        if x is None:
            raise InputError("the AnnData has no X; name a layer, as in dataset='layers/counts'")
        x = check_array(in_memory(x), **ARRAY_FORM, ensure_min_samples=1)
        prepared = from_array(x if mask is None else x[:, mask], keywords)
        prepared.data.names = [str(name) for name in var.index]
    prepared.data.set_sample_names([str(name) for name in adata.obs_names])
    prepared.data.set_format("AnnData")
    if mask is not None:
        prepared.keywords |= _under_mask(adata, keywords, mask)
    patterns = as_list(keywords.get("require")) + as_list(keywords.get("exclude"))
    conditions = [condition for pattern in patterns for condition in str(pattern).split("&")]
    for column in {condition.partition("=")[0].strip() for condition in conditions} & set(var):
        prepared.annotate(column, var[column], of_samples=False)
    return prepared

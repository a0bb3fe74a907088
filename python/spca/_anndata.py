from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _cells
from ._errors import InputError
from ._estimator import SparsePCA, as_result_file, load
from ._inputs import add_annotations, annotations_used, is_anndata
from ._requests import is_list

if TYPE_CHECKING:
    from anndata import AnnData
    from typing_extensions import Unpack

    from ._keywords import Keywords


class _Default:
    def __repr__(self) -> str:
        return "<highly_variable, if there is one>"


_DEFAULT = _Default()


def _mask_for(adata: Any, mask_var: Any, keywords: Mapping[str, Any]) -> tuple[str | None, Any]:
    """Its name, and its values. A recipe that normalises or chooses genes needs all of them."""
    if mask_var is _DEFAULT:
        needs_all = _cells.chooses_from_all_genes(keywords)
        mask_var = "highly_variable" if "highly_variable" in adata.var and not needs_all else None
    if mask_var is None:
        return None, None
    name = mask_var if isinstance(mask_var, str) else None
    if name is not None and name not in adata.var:
        raise InputError(f"mask_var names {name!r}, and var has: {', '.join(map(str, adata.var)) or 'no columns'}")
    mask = np.asarray(mask_var if name is None else adata.var[name])
    if mask.dtype != bool or mask.shape != (adata.n_vars,) or not mask.any():
        raise InputError(f"mask_var needs True or False for each of the {adata.n_vars} variables, and some True")
    return name, mask


def _storable(value: Any) -> Any:
    """In a form that write_h5ad takes."""
    if isinstance(value, bool | int | float | str | np.generic):
        return value
    if isinstance(value, Mapping):
        return np.array([str(name) for name in value])
    return np.array(list(value)) if is_list(value) else str(value)


def _widened(matrix: Any, mask: Any) -> Any:
    """Variables × components, with zeros for the variables that the mask left out."""
    whole = np.zeros((matrix.shape[1] if mask is None else len(mask), len(matrix)))
    whole[slice(None) if mask is None else mask] = matrix.T
    return whole


def sparse_pca(
    adata: AnnData,
    n_comps: int | Literal["auto"] | None = None,
    *,
    layer: str | None = None,
    mask_var: Any = _DEFAULT,
    key_added: str | None = None,
    copy: bool = False,
    **keywords: Unpack[Keywords],
) -> AnnData | None:
    """Sparse components of an AnnData, stored as scanpy stores PCA.

    Parameters
    ----------
    adata
        Cells × genes. If it is backed by a file that is open for reading, the file is streamed.
    n_comps
        The number of components. The default is 10, or the length of a list of cardinalities.
    layer
        The layer to use in place of `X`.
    mask_var
        A boolean column of `var`, or a mask, of the genes to use. The default is `highly_variable` if `var` has it,
        unless `counts`, `normalize` or `top_variables` is given. None uses all genes.
    key_added
        One key for `obsm`, `varm` and `uns`, in place of `X_spca`, `sPCs` and `spca`.
    copy
        Return a copy, and leave `adata` as it is.
    **keywords
        Those of `spca.SparsePCA`. `covariates`, `sample_weights` and `labels` name columns of `obs`.

    Returns
    -------
    The copy, or None. `obsm["X_spca"]` has the scores and `varm["sPCs"]` the loadings. `uns["spca"]` has `params`,
    `variance`, `variance_ratio` and `recovered_variance_ratio`, and any bounds. With `panel`, it has the genes' names
    as `panel`, and `panel_share`. With `stability`, `varm["sPCs_stability"]` has the shares.
    `uns["spca"]["model"]` has the bytes of the result file, from which `spca.from_anndata` gives the model.
    """
    if not is_anndata(adata):
        raise TypeError(f"sparse_pca takes an AnnData, not {type(adata).__name__}; use spca.SparsePCA for other data")
    if "use_highly_variable" in keywords:
        raise TypeError("sparse_pca has no keyword 'use_highly_variable'; use mask_var")
    model = SparsePCA(**keywords)
    if model.comm is not None:
        raise InputError("sparse_pca works in one process; use spca.SparsePCA with comm")
    if n_comps is not None and model.n_components is not None:
        raise InputError("n_comps and n_components are one option; give one")
    if adata.isbacked and adata.is_view and not copy:
        raise InputError("a view of a backed AnnData cannot store a result; pass copy=True")
    if keywords.get("dataset") == "raw/X":
        raise InputError("the genes of raw are not those of varm; pass adata.raw.to_adata(), or use spca.SparsePCA")
    name, mask = _mask_for(adata, mask_var, keywords)
    if n_comps is not None:
        model.n_components = n_comps
    elif model.n_components is None and not (model.panel or is_list(model.cardinality) or is_list(model.gamma)):
        model.n_components = max(min(10, adata.n_obs - 1, adata.n_vars if mask is None else int(mask.sum())), 1)
    prepared = _cells.from_anndata(adata, keywords, layer, mask)
    add_annotations(prepared, [adata.obs], annotations_used(keywords), model.annotations is not None)
    scores = model._fit_prepared(prepared)._fitted_scores()
    if len(scores) < adata.n_obs:
        # A cell that was left out for its gaps has no scores.
        fitted, scores = scores, np.full((adata.n_obs, scores.shape[1]), np.nan)
        scores[adata.obs_names.isin(model._result.sample_names())] = fitted

    stored = np.frombuffer(bytearray(model._saved_bytes()), np.uint8)
    if copy:
        adata = adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    scores_key, loadings_key, key = ("X_spca", "sPCs", "spca") if key_added is None else (key_added,) * 3
    adata.obsm[scores_key] = scores
    adata.varm[loadings_key] = _widened(model.components_, mask)
    adata.varm.pop(f"{loadings_key}_stability", None)
    if model.stability_ is not None:
        adata.varm[f"{loadings_key}_stability"] = _widened(model.stability_, mask)
    params = model.get_params() | {"layer": layer, "mask_var": name}
    entries = {
        "params": {keyword: _storable(value) for keyword, value in params.items() if value is not None},
        "model": stored,
        "is_masked": mask is not None,
        "variance": model.explained_variance_,
        "variance_ratio": model.explained_variance_ratio_,
        "recovered_variance_ratio": model.recovered_variance_ratio_,
        "signal_variance": model.signal_variance_,
        "panel": None if model.panel_ is None else np.array(model.panel_frame()["variable"], dtype=object),
        "panel_share": model.panel_share_,
        "panel_upper_bound": model.panel_upper_bound_,
        "cardinality": model.cardinality_,
        "upper_bound": model.upper_bound_,
        "proven_optimal": model.proven_optimal_,
        "total_upper_bound": model.total_upper_bound_,
        "subspace_variance": model.subspace_variance_,
        "significant_components": model.significant_components_,
        "groups": {str(j): np.array(names) for j, names in enumerate(model.groups_) if names} or None,
    }
    adata.uns[key] = {entry: value for entry, value in entries.items() if value is not None}
    return adata if copy else None


def from_anndata(adata: AnnData, key: str = "spca") -> SparsePCA:
    """The model that `sparse_pca` stored, for new cells or a report. `key` is its `key_added`, if it was given one.

    From new cells it reads the same layer and the same genes.
    """
    stored = adata.uns.get(key) if is_anndata(adata) else None
    if not isinstance(stored, Mapping) or "model" not in stored:
        raise InputError(f"uns[{key!r}] holds no model; run spca.sparse_pca first, or name its key_added as key")
    with as_result_file(np.asarray(stored["model"], np.uint8).tobytes()) as path:
        model = load(path)
    params = stored["params"]
    model.dataset = f"layers/{params['layer']}" if "layer" in params else params.get("dataset")
    model._is_masked = bool(stored.get("is_masked"))
    model._obs = adata.obs
    return model

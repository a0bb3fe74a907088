import contextlib
import os
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core
from ._cells import from_anndata, warn_of_unused_mask
from ._errors import InputError, warn_of
from ._fields import Grid, from_data_array, is_data_array
from ._inputs import (
    ARRAY_FORM,
    Prepared,
    add_annotations,
    annotations_used,
    from_array,
    from_paths,
    in_memory,
    is_anndata,
    name_from_frame,
    paths_in,
    warn_of_categories,
)
from ._keywords import KeywordEstimator
from ._options import FOR_FILES, OPTIONS, parameters_section
from ._report import Report, component_table, draw_report
from ._requests import keywords_in, request_for, uses_indices
from ._running import run

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Floats: TypeAlias = NDArray[np.float64]
WEIGHTS = "sample_weight"
# A model that version 0.1 pickled lacks these.
LATER_ATTRIBUTES = ("recovered_variance_ratio_", "signal_variance_", "panel_", "panel_share_", "panel_upper_bound_")


@contextlib.contextmanager
def _on_all_ranks(comm: Any) -> Iterator[None]:
    """An error on one rank is raised on all, since the others would wait for it for ever."""
    if not hasattr(comm, "allgather") or not comm:
        yield
        return
    try:
        yield
    except Exception as error:
        comm.allgather(f"on rank {comm.Get_rank()}: {error}")
        raise
    if messages := [message for message in comm.allgather("") if message]:
        raise InputError(messages[0])


@contextlib.contextmanager
def _in_words_for_arrays() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error).replace("see samples_in", "check that the samples are its rows (for a file, samples_in)")
        error.args = (f"the input has NaN: {message}" if "value(s) are missing" in message else message,)
        raise


@contextlib.contextmanager
def as_result_file(saved: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "result.h5").write_bytes(saved)
        yield Path(folder, "result.h5")


class SparsePCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, KeywordEstimator):
    """Sparse principal components, each made of a few variables.

    The keywords are the program's long options, with underscores, and None leaves an option unset. With none of
    cardinality, gamma and variance_target, the cardinality is 10, or the number of variables if that is less.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    components_ : ndarray of shape (n_components_, n_features_in_)
        A row for each component, of unit length unless it is a panel's. With `comm`, it has this rank's columns.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components_,)
        The variance that each component adds to those before it, and that over the total variance.
    recovered_variance_ratio_ : ndarray of shape (n_components_,)
        What each adds to the share that a regression on the scores explains. Compare this with dense PCA's.
    signal_variance_ : ndarray of shape (n_components_,), or None
        With `denoise`: the variance that each adds in the shared part of the covariance. The bounds are then on this.
    panel_, panel_share_ : ndarray of shape (cardinality,), or None
        With `panel`: its variables' indices, the most useful first, and the share that those up to each predict.
    panel_upper_bound_ : float or None
        With `panel` and `certify`: a share that no panel of that size exceeds.
    upper_bound_, proven_optimal_ : ndarray of shape (n_components_,), or None
        With `certify`: a variance that no component of that size exceeds, and whether the component reaches it.
    total_upper_bound_, subspace_variance_ : float or None
        The bound on the whole set, and the total of orthogonal components.
    stability_ : ndarray like components_, or None
        With `stability`: the share of the half-samples in which each variable was found again.
    groups_ : list of lists of str
        With `groups`: those of each component.
    mean_, scale_ : ndarray of shape (n_features_in_,)
        What the recipe's last steps subtract from each variable, and divide it by.
    cardinality_, converged_ : ndarray of shape (n_components_,)
        Each component's number of non-zeros, and whether its method converged.
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, annotations: Any = None) -> "SparsePCA":
        """Finds the components of an array, a sparse matrix, a DataFrame, an AnnData, a DataArray or files.

        `annotations` is a DataFrame or a mapping with the columns that `covariates`, `sample_weights` and `labels`
        name. Its index is matched to the samples' names where both have names, and otherwise it is in their order.
        `y` is ignored. All the genes of an AnnData are used; `spca.sparse_pca` takes its highly variable ones.
        """
        self.__dict__.pop("_result", None)
        self._grid: Grid | None = None
        self._is_masked = False
        self._obs: Any = None
        keywords = self._keywords()
        with _on_all_ranks(self.comm):
            prepared = self._prepare(X, annotations, annotations_used(keywords), is_fit=True)
            if sample_weight is not None:
                self._add_weights(prepared, sample_weight)
        return self._fit_prepared(prepared)

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None, annotations: Any = None) -> Floats:
        """Fits, and returns the scores of the same samples without reading them again."""
        self.fit(X, y, sample_weight, annotations)
        if self.max_missing_per_sample is None or paths_in(X):
            return self._fitted_scores()
        # Each row of X needs its scores, even if it took no part in the fit.
        return self.transform(X, annotations if self._fields["covariates"] else None)

    def transform(self, X: Any, annotations: Any = None) -> Floats:
        """The scores of any samples, under the recipe that was fitted.

        A file or an AnnData may have the variables in any order. It may have other variables, or lack some, only if the
        recipe normalises, logs or chooses variables.
        """
        return self._scores_of(X, annotations)

    def inverse_transform(self, X: Any) -> Floats:
        """The points in the span of the loadings that have these scores, with the centring and scaling undone."""
        check_is_fitted(self)
        with _on_all_ranks(self.comm):
            scores = check_array(X, dtype=np.float64, order="F")
            if scores.shape[1] != self.n_components_:
                raise InputError(f"X has {scores.shape[1]} columns, and the model has {self.n_components_} components")
        values = self._result.reconstruct(scores.ravel("F"), request_for({"comm": self.comm}))
        return values.reshape((len(scores), self.n_features_in_), order="F")

    def score(self, X: Any, y: Any = None, annotations: Any = None) -> float:
        """The variance that the components explain in these samples, about the means of the fit."""
        scores = self._scores_of(X, annotations)
        return float(np.sum(np.diag(np.linalg.qr(scores, mode="r")) ** 2) / len(scores))

    def to_frame(self) -> "pd.DataFrame":
        """The non-zero loadings by name, the largest of each component first. Components are numbered from 1."""
        import pandas as pd

        check_is_fitted(self)
        rows, columns = np.nonzero(self.components_)
        order = np.lexsort((-np.abs(self.components_[rows, columns]), rows))
        rows, columns = rows[order], columns[order]
        names = self._names()
        table = {
            "component": rows + 1,
            "variable": [names[i] for i in columns],
            "loading": self.components_[rows, columns],
        }
        return pd.DataFrame(table | ({} if self.stability_ is None else {"stability": self.stability_[rows, columns]}))

    def panel_frame(self) -> "pd.DataFrame":
        """A panel's variables by rank, with the share that those up to each predict, and what each adds to it."""
        import pandas as pd

        check_is_fitted(self)
        self._require_whole("list its panel")
        if self.panel_ is None or self.panel_share_ is None:
            raise InputError("the model has no panel; fit one with panel=True")
        names = self._names()
        table = {
            "variable": [names[i] for i in self.panel_],
            "share": self.panel_share_,
            "gain": np.diff(self.panel_share_, prepend=0),
        }
        return pd.DataFrame(table, index=pd.RangeIndex(1, len(self.panel_) + 1, name="rank"))

    def to_xarray(self) -> "xr.Dataset":
        """For a field: `loadings` on its grid, `scores` along its samples, and the components' variances."""
        import xarray as xr

        check_is_fitted(self)
        self._require_whole("draw its maps")
        if (grid := vars(self).get("_grid")) is None:
            with tempfile.TemporaryDirectory() as folder:
                self.save(Path(folder, "result.h5"))
                _core.export_netcdf(str(Path(folder, "result.h5")), str(Path(folder, "result.nc")))
                return xr.load_dataset(Path(folder, "result.nc"))
        loadings = np.where(self._fields["is_selected"], self.components_, np.nan)
        dataset: xr.Dataset = grid.dataset(loadings, self._stored_scores(), self._result.sample_names())
        return dataset.assign(
            explained_variance=("component", self.explained_variance_),
            explained_variance_ratio=("component", self.explained_variance_ratio_),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the program's result file. With `comm`, every rank must call it."""
        check_is_fitted(self)
        self._result.save(os.fsdecode(path), request_for({"comm": self.comm}))

    def report(
        self, output: str | os.PathLike[str] | None = None, *, color_by: Any = None, title: str | None = None
    ) -> Report:
        """The program's page of plots, which a notebook shows. It is also written to `output`, if that is given.

        `color_by` has a value for each sample of the fit, or names an annotation in the file that was fitted, or in
        the AnnData of `spca.from_anndata`.
        """
        check_is_fitted(self)
        self._require_whole("report")
        if isinstance(color_by, str) and (obs := vars(self).get("_obs")) is not None:
            if color_by not in obs:
                raise InputError(f"obs has no column {color_by!r}; it has: {', '.join(map(str, obs)) or 'none'}")
            color_by = obs[color_by]
        return draw_report(self._result, output, color_by, title)

    def _keywords(self) -> dict[str, Any]:
        return {keyword: getattr(self, keyword) for keyword in OPTIONS}

    def _names(self) -> list[str]:
        return self._fields["variable_names"] or [str(self._first + i) for i in range(self.n_features_in_)]

    def _require_whole(self, action: str) -> None:
        if self.comm is not None and self.comm.Get_size() > 1:
            raise TypeError(f"each rank has a part of this model, so it cannot {action}; save it, and load that")

    def _prepare(self, x: Any, table: Any, annotations: list[str], is_fit: bool) -> Prepared:
        keywords = self._keywords() if is_fit else {"annotations": self.annotations}
        if isinstance(table, str | os.PathLike):
            raise InputError(
                "the argument annotations takes a DataFrame or a dict; a file goes in the keyword annotations"
            )
        if table is not None and not annotations:
            raise InputError(
                "nothing uses the argument annotations; name its columns in covariates, batch, sample_weights or "
                "labels, or give a report's colours as color_by"
            )
        tables = [] if table is None else [table]
        if paths := paths_in(x):
            prepared = from_paths(paths)
        elif is_anndata(x):
            if is_fit:
                warn_of_unused_mask(x, keywords)
            prepared = from_anndata(x, keywords) if is_fit else self._prepare_new_cells(x)
            tables.append(x.obs)
        elif is_data_array(x):
            prepared, coordinates, grid = from_data_array(x, keywords, None if is_fit else self._names())
            tables.append(coordinates)
            if is_fit:
                self._grid = grid
        else:
            x = in_memory(x)
            warn_of_categories(x)
            least = {"ensure_min_samples": 1 if not is_fit or self.covariance else 2}
            least["ensure_min_features"] = 1 if self.comm is None else 0
            prepared = from_array(validate_data(self, x, reset=is_fit, **ARRAY_FORM, **least), keywords)
            name_from_frame(prepared, x)
        if is_fit and prepared.has_other_labels and uses_indices(keywords):
            raise InputError("the columns' labels are not text, so a number is ambiguous; give the labels as text")
        add_annotations(prepared, tables, annotations, bool(paths) or self.annotations is not None)
        return prepared

    def _prepare_new_cells(self, adata: Any) -> Prepared:
        # A fit to a file may have named a matrix that only files have.
        dataset = self.dataset if str(self.dataset).startswith(("layers/", "raw/")) else None
        mask = adata.var_names.isin(self._names()) if vars(self).get("_is_masked") else None
        return from_anndata(adata, {"dataset": dataset}, mask=mask if mask is not None and mask.any() else None)

    def _add_weights(self, prepared: Prepared, sample_weight: Any) -> None:
        if self.sample_weights is not None:
            raise InputError("give the weights as the keyword sample_weights or the argument sample_weight, not both")
        weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64, input_name=WEIGHTS)
        if not weights.any():
            raise InputError("every sample_weight is zero")
        prepared.annotate(WEIGHTS, sample_weight.astype(float) if hasattr(sample_weight, "iloc") else weights)
        prepared.keywords["sample_weights"] = WEIGHTS

    def _fit_prepared(self, prepared: Prepared) -> "SparsePCA":
        with _on_all_ranks(self.comm):
            request = request_for(self._keywords() | prepared.keywords)
        with _in_words_for_arrays():
            result = run(lambda control: _core.fit(prepared.data, request, control), self.comm, self.quiet)
        given = (f"{keyword}={value!r:.200}" for keyword, value in self._keywords().items() if value is not None)
        result.command = f"spca.SparsePCA({', '.join(given)})"
        self._adopt(result)
        if prepared.has_other_labels:
            del self.feature_names_in_
        warn_of(self._fields["warnings"])
        return self

    def _adopt(self, result: _core.Result) -> None:
        fields = result.fields()
        components = fields["components"]
        count = len(fields["centers"])
        self._first: int = 0 if self.comm is None else self.comm.exscan(count) or 0

        def each(name: str) -> Any:
            return np.array([component[name] for component in components])

        def each_or_none(name: str) -> Any:
            return None if components[0][name] is None else each(name)

        def dense(name: str) -> Floats:
            matrix = np.zeros((len(components), count))
            for row, component in zip(matrix, components, strict=True):
                indices, values = component[name]
                row[indices - self._first] = values
            return matrix

        is_certified = components[0]["upper_bound"] is not None
        self.components_: Floats = dense("loading")
        self.n_components_: int = len(components)
        self.n_features_in_: int = count
        self.explained_variance_: Floats = each("explained_variance")
        self.explained_variance_ratio_: Floats = each("explained_variance_ratio")
        self.recovered_variance_ratio_: Floats | None = each_or_none("recovered_variance_ratio")
        self.signal_variance_: Floats | None = each_or_none("signal_variance")
        self.panel_: NDArray[np.int64] | None = fields["panel"] if len(fields["panel"]) else None
        self.panel_share_: Floats | None = fields["panel_share"] if len(fields["panel"]) else None
        self.panel_upper_bound_: float | None = fields["panel_upper_bound"]
        self.cardinality_: NDArray[np.int64] = each("cardinality")
        self.converged_: NDArray[np.bool_] = each("converged")
        self.upper_bound_: Floats | None = each("upper_bound") if is_certified else None
        self.proven_optimal_: NDArray[np.bool_] | None = each("proven_optimal") if is_certified else None
        self.stability_: Floats | None = None if components[0]["mean_stability"] is None else dense("stability")
        self.groups_: list[list[str]] = [component["groups"] for component in components]
        self.mean_: Floats = fields["centers"]
        self.scale_: Floats = fields["scales"]
        self.total_variance_: float = fields["total_variance"]
        self.total_upper_bound_: float | None = fields["total_upper_bound"]
        self.subspace_variance_: float | None = fields["subspace_variance"]
        self.significant_components_: int | None = fields["significant_components"]
        self.solve_seconds_: float = fields["solve_seconds"]
        self.__dict__.pop("feature_names_in_", None)
        if fields["variable_names"]:
            self.feature_names_in_ = np.array(fields["variable_names"], dtype=object)
        self._fields = fields
        self._n_features_out = len(components)
        self._result = result

    def _saved_bytes(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "result.h5"))
            return Path(folder, "result.h5").read_bytes()

    def _stored_scores(self) -> Floats:
        return np.column_stack([self._result.scores(j) for j in range(self.n_components_)])

    def _fitted_scores(self) -> Floats:
        scores = self._stored_scores()
        if not len(scores):
            raise InputError("a covariance has no samples to score; use fit, and then transform the samples")
        return scores

    def _scores_of(self, x: Any, annotations: Any) -> Floats:
        check_is_fitted(self)
        # The choice of samples was for the fit, and the result remembers that of the variables.
        shared = {"missing", "annotations", "n_jobs", "comm"}
        if paths_in(x):
            shared |= {keyword for keyword in FOR_FILES if not keyword.startswith(("keep", "drop", "name_by"))}
        with _on_all_ranks(self.comm):
            prepared = self._prepare(x, annotations, self._fields["covariates"], is_fit=False)
            keywords = {keyword: getattr(self, keyword) for keyword in shared} | prepared.keywords
            if not self._fields["covariates"]:
                keywords["annotations"] = None
            request = request_for(keywords)
        with _in_words_for_arrays():
            columns, warnings = run(
                lambda at: self._result.transform(prepared.data, request, at), self.comm, self.quiet
            )
        warn_of(warnings)
        return np.column_stack(columns)

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing not in (None, "error")
        return tags

    def __sklearn_clone__(self) -> "SparsePCA":
        """A communicator cannot be copied."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, comm=None)
        clone: SparsePCA = KeywordEstimator.__sklearn_clone__(twin)
        clone.comm = self.comm
        return clone

    # A pickle holds the result file, which later versions can read.
    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        state.pop("_obs", None)
        if "_result" in state:
            self._require_whole("be pickled")
            state["_result"] = self._saved_bytes()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(dict.fromkeys(OPTIONS) | state)
        if "_result" in state:
            with as_result_file(state["_result"]) as path:
                self._result = _core.load(str(path), _core.Request(None))
            for name in LATER_ATTRIBUTES:
                setattr(self, name, getattr(self, name, None))

    def _repr_html_(self) -> str | None:
        if not self.__sklearn_is_fitted__():
            return None
        return component_table(self._fields, self.components_, self._names())

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        table = self._repr_html_()
        return {"text/plain": repr(self)} | ({} if table is None else {"text/html": table})


def _with_parameters(doc: str | None) -> str | None:
    """Python 3.13 removes a docstring's indentation."""
    indent = "    " if doc and "    {parameters}" in doc else ""
    return doc and doc.replace(indent + "{parameters}", textwrap.indent(parameters_section(), indent))


SparsePCA.__doc__ = _with_parameters(SparsePCA.__doc__)


def load(path: str | os.PathLike[str], comm: Any = None) -> SparsePCA:
    """A fitted model from a result file of the program's or of `save`. With `comm`, the ranks divide the variables.

    The model has the keywords of its fit, except those that concern files and the run, and groups from a dictionary.
    A file from version 0.1 gives only `n_components`.
    """
    result = _core.load(os.fsdecode(path), request_for({"comm": comm}))
    fields = result.fields()
    if fields["is_path"]:
        raise InputError(f"{path} holds a path, whose rows are alternatives; give the result of a fit")
    keywords = {"n_components": len(fields["components"])} | keywords_in(fields["options"])
    if keywords.get("sample_weights") == WEIGHTS:
        del keywords["sample_weights"]
    model = SparsePCA(**keywords, comm=comm)
    model._adopt(result)
    return model

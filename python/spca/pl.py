"""Plots of a fitted model, or of an AnnData that `sparse_pca` has filled. They need matplotlib.

Components are numbered from 1. `key` is the `key_added` of `sparse_pca`, if it was given one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ._anndata import from_anndata
from ._errors import InputError
from ._estimator import SparsePCA
from ._inputs import is_anndata, texts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["heatmap", "loadings", "variance"]

_BLUE, _ORANGE, _GREEN = "#0072b2", "#d55e00", "#009e73"


def _model_of(source: Any, key: str) -> SparsePCA:
    model = from_anndata(source, key) if is_anndata(source) else source
    if not isinstance(model, SparsePCA):
        raise TypeError(f"give an AnnData or a spca.SparsePCA, not {type(source).__name__}")
    check_is_fitted(model)
    model._require_whole("be plotted")
    return model


def _rows_of(model: SparsePCA, components: int | Sequence[int] | None) -> list[int]:
    numbers = range(1, model.n_components_ + 1) if components is None else np.atleast_1d(components)
    if not len(numbers) or not all(1 <= number <= model.n_components_ for number in numbers):
        raise InputError(f"components takes numbers from 1 to {model.n_components_}")
    return [int(number) - 1 for number in numbers]


def _largest(loading: Any, count: int) -> Any:
    return np.argsort(-np.abs(loading), kind="stable")[: min(count, np.count_nonzero(loading))]


def _new_axes(width: float, height: float, rows: int = 1, columns: int = 1) -> Any:
    import matplotlib.pyplot as plt

    return plt.subplots(rows, columns, figsize=(width, height), squeeze=False, layout="constrained")[1].ravel()


def loadings(
    source: Any, components: int | Sequence[int] | None = None, *, n_variables: int = 20, key: str = "spca"
) -> list[Axes]:
    """Bars of each component's largest loadings, by name. Returns an axes for each component."""
    model = _model_of(source, key)
    rows, names = _rows_of(model, components), model._names()
    across = min(len(rows), 5)
    down = -(-len(rows) // across)
    bars = min(n_variables, int(model.cardinality_[rows].max()))
    grid = _new_axes(2.8 * across, (0.9 + 0.18 * bars) * down, down, across)
    for axes, row in zip(grid, rows, strict=False):
        shown = _largest(model.components_[row], n_variables)
        values = model.components_[row, shown]
        axes.barh(range(len(shown)), values, color=np.where(values > 0, _BLUE, _ORANGE))
        axes.set_yticks(range(len(shown)), [names[i] for i in shown], fontsize=8, parse_math=False)
        axes.set(ylim=(bars - 0.5, -0.5), xlabel="Loading")
        axes.set_title(f"Component {row + 1} ({model.explained_variance_ratio_[row]:.1%})", fontsize=10)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.grid(False)
    for spare in grid[len(rows) :]:
        spare.remove()
    return list(grid[: len(rows)])


def variance(source: Any, *, key: str = "spca", ax: Axes | None = None) -> Axes:
    """Each component's share of the total variance, beside the share that its scores recover."""
    model = _model_of(source, key)
    axes: Axes = _new_axes(6, 3.5)[0] if ax is None else ax
    numbers = np.arange(1, model.n_components_ + 1)
    axes.bar(numbers - 0.2, 100 * model.explained_variance_ratio_, 0.4, color=_BLUE, label="Explained")
    if model.recovered_variance_ratio_ is not None:
        axes.bar(numbers + 0.2, 100 * model.recovered_variance_ratio_, 0.4, color=_GREEN, label="Recovered")
    axes.set(xticks=numbers[:: 1 + len(numbers) // 25], xlabel="Component", ylabel="Share of the total variance (%)")
    axes.legend()
    return axes


def _class_means(source: Any, model: SparsePCA, groupby: Any, key: str) -> tuple[list[str], Any]:
    """In standard deviations of each component. A sample without a class or without scores is left out."""
    if isinstance(groupby, str) and not (is_anndata(source) and groupby in source.obs):
        raise InputError(f"groupby takes a column of an AnnData's obs, or a value for each sample, not {groupby!r}")
    classes = np.array(texts_of(source.obs[groupby] if isinstance(groupby, str) else groupby))
    scores = (
        source.obsm["X_spca" if key == "spca" and "X_spca" in source.obsm else key]
        if is_anndata(source)
        else model._fitted_scores()
    )
    if len(classes) != len(scores):
        raise InputError(f"groupby has {len(classes)} values for {len(scores)} samples")
    spread = np.nanstd(scores, axis=0, ddof=1)
    standard = (scores - np.nanmean(scores, axis=0)) / np.where(spread > 0, spread, 1)
    labels = sorted(set(classes[~np.isnan(scores[:, 0])].tolist()) - {""})
    return labels, np.array([np.nanmean(standard[classes == label], axis=0) for label in labels])


def heatmap(
    source: Any,
    groupby: Any = None,
    components: int | Sequence[int] | None = None,
    *,
    n_variables: int = 5,
    key: str = "spca",
    ax: Axes | None = None,
) -> Axes:
    """The mean score of each class in `groupby` on each component. Without classes, it shows the largest loadings.

    `groupby` is a column of `obs`, or a value for each fitted sample.
    """
    model = _model_of(source, key)
    rows = _rows_of(model, components)
    if groupby is None:
        shown = list(dict.fromkeys(i for row in rows for i in _largest(model.components_[row], n_variables)))
        names = model._names()
        labels, values, meaning = [names[i] for i in shown], model.components_[:, shown].T, "Loading"
    else:
        (labels, values), meaning = _class_means(source, model, groupby, key), "Mean score, in SD"
    axes: Axes = _new_axes(3.5 + 0.4 * len(rows), 1.5 + 0.22 * len(labels))[0] if ax is None else ax
    most = np.abs(values[:, rows]).max()
    image = axes.imshow(values[:, rows], cmap="RdBu_r", vmin=-most, vmax=most, aspect="auto")
    axes.set_xticks(range(len(rows)), [str(row + 1) for row in rows])
    axes.set_yticks(range(len(labels)), labels, fontsize=8, parse_math=False)
    axes.set_xlabel("Component")
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, label=meaning)
    return axes

"""Sparse principal component analysis: components that are made of a few named variables, with proofs."""

from . import _core, pl
from ._anndata import from_anndata, sparse_pca
from ._errors import InputError, RunError, SpcaWarning, Stopped
from ._estimator import SparsePCA, load
from ._report import Report

__version__: str = _core.version
has_mpi: bool = _core.has_mpi

__all__ = [
    "InputError",
    "Report",
    "RunError",
    "SparsePCA",
    "SpcaWarning",
    "Stopped",
    "from_anndata",
    "has_mpi",
    "load",
    "pl",
    "sparse_pca",
]

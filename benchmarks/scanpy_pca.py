"""Usage: scanpy_pca.py FILE GENES SOLVER COMPONENTS. Times scanpy from raw counts to dense PCA; GENES is 0 for all."""

import json
import sys
import time

import anndata
import scanpy


def dense_pca(cells: anndata.AnnData, genes: int, solver: str, components: int) -> None:
    # scikit-learn needs both arrays of indices in one type.
    cells.X.indptr = cells.X.indptr.astype(cells.X.indices.dtype)
    scanpy.pp.normalize_total(cells, target_sum=1e4)
    scanpy.pp.log1p(cells)
    if genes > 0:
        scanpy.pp.highly_variable_genes(cells, n_top_genes=genes, flavor="seurat")
    scanpy.pp.pca(cells, n_comps=components, svd_solver=solver)


def main() -> None:
    path, genes, solver, components = sys.argv[1], int(sys.argv[2]), sys.argv[3], int(sys.argv[4])
    dense_pca(scanpy.read_h5ad(path, backed="r")[:300].to_memory(), genes, solver, components)
    start = time.perf_counter()
    cells = scanpy.read_h5ad(path)
    dense_pca(cells, genes, solver, components)
    seconds = time.perf_counter() - start
    chosen = cells.var["highly_variable"].to_numpy().nonzero()[0].tolist() if genes > 0 else []
    print(json.dumps({"seconds": seconds, "genes": chosen}))


if __name__ == "__main__":
    main()

"""Repeats the papers' experiments with the program. Each section makes one table of docs/reproduction.md."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from common import Places, data_file, dataset, spca, table, update_page
from sklearn.cluster import KMeans
from sklearn.metrics.cluster import pair_confusion_matrix

NOT_USED = "the breast cancer cohorts of GPower's §5.2, with their pathways and motifs"


def solve(source: Path | np.ndarray, options: str, command: str = "fit") -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(source, np.ndarray):
            np.save(Path(scratch) / "x.npy", source)
            source = Path(scratch) / "x.npy"
        spca(command, source, *options.split(), "-o", Path(scratch) / "r.h5")
        with h5py.File(Path(scratch) / "r.h5") as file:
            return {name: item[()] for name, item in file.items()}


def mean_over_draws(measure: Callable[[np.random.Generator], Any], draws: int) -> np.ndarray:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.asarray(np.mean(list(pool.map(measure, map(np.random.default_rng, range(draws)))), axis=0))


def dense_variances(x: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.svd(x - x.mean(axis=0), compute_uv=False) ** 2 / (len(x) - 1))


def cells(values: Iterable[float], digits: int = 3) -> list[str]:
    return [f"{value:.{digits}f}" for value in values]


def gpower_curves(_: Places) -> str:
    cardinalities = (10, 50, 150)
    methods = {
        "gpower --penalty l0": "top",
        "gpower --penalty l1": "top",
        "greedy": "top",
        "rsvd --penalty l0": "top",
        "rsvd --penalty l1": "lower",
        "elastic-net --ridge inf": "lower",
        "rsvd --penalty l1 --refit": "top",
        "auto": "",
    }

    def shares(random: np.random.Generator) -> np.ndarray:
        x = random.normal(size=(100, 300))
        found = [[solve(x, f"--method {m} -k {k}")["explained_variance"][0] for k in cardinalities] for m in methods]
        return np.asarray(found / dense_variances(x)[0])

    rows = [[f"`{m}`", *cells(row), methods[m]] for m, row in zip(methods, mean_over_draws(shares, 100), strict=True)]
    return table(["Method", *(f"k = {k}" for k in cardinalities), "The paper's curve"], rows)


def em_curves(places: Places) -> str:
    rows = []
    for name, cardinalities in (("cbcl_faces", (10, 50, 150)), ("leukemia_mll_armstrong", (10, 50, 200))):
        path = data_file(places, f"{name}.h5")
        for k in cardinalities:
            methods = ("em", "greedy", "threshold", "elastic-net --ridge inf --refit", "em --nonnegative", "auto")
            found = [solve(path, f"--scale --method {m} -k {k}")["explained_variance"][0] for m in methods]
            rows.append([name, k, *cells(found, 2)])
    return table(["Data", "k", "`em`", "`greedy`", "`threshold`", "`elastic-net`", "`em`, ≥ 0", "`auto`"], rows)


def faces_without_lighting(places: Places) -> np.ndarray:
    x = dataset(data_file(places, "cbcl_faces.h5"), "X").astype(float)
    x = (x - x.mean(axis=0)) / x.std(axis=0, ddof=1)
    lighting = np.linalg.svd(x, full_matrices=False)[2][0]
    return np.asarray(x - np.outer(x @ lighting, lighting))


def em_against_nspca(places: Places) -> str:
    x = faces_without_lighting(places)
    cardinalities = (10, 20, 50, 100)
    methods = ["em --nonnegative", *(f"nspca --overlap-penalty {alpha}" for alpha in (10, 100, 10000))]
    rows = []
    for method in methods:
        results = [solve(x, f"--method {method} --starts 10 -k {k}") for k in cardinalities]
        rows.append([f"`{method}`", *(f"{r['explained_variance'][0]:.1f} ({r['cardinality'][0]})" for r in results)])
    return table(["Method", *(f"k = {k}" for k in cardinalities)], rows)


def em_nonnegative(places: Places) -> str:
    x = faces_without_lighting(places)
    rows = []
    for label, options in (
        ("EM, disjoint, k = 20", "em --nonnegative -k 20"),
        ("NSPCA, k = 20", "nspca -k 20"),
        ("EM, at least 85° apart, any k", "em --nonnegative --min-angle 85"),
        ("NSPCA, any k", "nspca"),
    ):
        result = solve(x, f"-m 10 --method {options}")
        z = result["loadings"]
        angle = np.degrees(np.arccos(np.triu(z @ z.T, 1).max()))
        rows.append([label, *cells(np.cumsum(result["explained_variance"])[[0, 4, 9]], 1), f"{angle:.1f}°"])
    rows.append(["Dense PCA", *cells(np.cumsum(dense_variances(x))[[0, 4, 9]], 1), "90.0°"])
    return table(["Components", "Variance of 1", "of 5", "of 10", "Least angle"], rows)


def em_gene_selection(places: Places) -> str:
    path = data_file(places, "leukemia_mll_armstrong.h5")
    x, labels = dataset(path, "X"), np.unique(dataset(path, "labels"), return_inverse=True)[1]

    def jaccard(genes: np.ndarray) -> float:
        clusterings = (KMeans(3, init="random", n_init=1, random_state=s).fit_predict(genes) for s in range(100))
        pairs = [pair_confusion_matrix(labels, clusters) for clusters in clusterings]
        return float(np.mean([p[1, 1] / (p.sum() - p[0, 0]) for p in pairs]))

    def selected(options: str) -> np.ndarray:
        return np.asarray(x[:, solve(path, f"--method em {options}")["loadings"][0] != 0])

    rows = [[k, *cells(jaccard(selected(f"-k {k} {o}")) for o in ("", "--nonnegative"))] for k in (20, 70, 200)]
    return table(["Genes", "Sparse", "Non-negative"], [*rows, ["All", *cells([jaccard(x)] * 2)]])


def sc_recovery(_: Places) -> str:
    planted = np.zeros((500, 2))
    planted[:50, 0], planted[30:40, 1], planted[40:80, 1] = 1, -1, 1
    planted /= np.sqrt(50)
    basis = np.linalg.qr(np.hstack([planted, np.random.default_rng(1000).normal(size=(500, 498))]))[0]
    deviations = np.sqrt([400, 300, 100, 100, 50, 50, 50, 50, 30, 30] + [1] * 490)
    published = {
        "sc --step 1": {50: (0.0350, 0.8067, 0.8029, 155), 200: (0.0172, 0.9882, 0.9892, 198)},
        "sc --step 5": {50: (0.0383, 0.8659, 0.8626, 164), 200: (0.0180, 0.9883, 0.9893, 198)},
        "gpower": {50: (0.0324, 0.8142, 0.8122, 147), 200: (0.0191, 0.9812, 0.9830, 194)},
        "gpower-block": {50: (0.0375, 0.8119, 0.7931, 149), 200: (0.0157, 0.9774, 0.8748, 171)},
    }

    def rows_for(samples: int) -> Iterable[list[object]]:
        def agreement(random: np.random.Generator) -> list[list[float]]:
            x = random.normal(size=(samples, 500)) * deviations @ basis.T
            figures = []
            for method in published:
                z = solve(x, f"--method {method} -k 50 -m 2")["loadings"]
                cosines = np.abs(z @ planted)
                own, swapped = cosines.diagonal(), cosines[::-1].diagonal()
                figures.append([abs(z[0] @ z[1]), *own, 200 * (own.min() > 0.95), 200 * (swapped.min() > 0.95)])
            return figures

        for method, ours in zip(published, mean_over_draws(agreement, 200), strict=True):
            theirs = published[method][samples]
            products = [f"{a:.4f} ({b:.4f})" for a, b in zip(ours[:3], theirs, strict=False)]
            yield [samples, f"`{method}`", *products, f"{ours[3]:.0f} ({theirs[3]})", f"{ours[4]:.0f}"]

    header = ["Samples", "Method", "z₁ᵀz₂", "u₁ᵀz₁", "u₂ᵀz₂", "Recovered", "Swapped"]
    return table(header, [*rows_for(50), *rows_for(200)])


def sc_targets(places: Places) -> str:
    pitprops, digits = data_file(places, "pitprops.h5"), data_file(places, "mnist_5k.h5")
    dense = {
        pitprops: np.linalg.eigvalsh(dataset(pitprops, "cov"))[-6:].sum(),
        digits: dense_variances(dataset(digits, "X").astype(float))[:6].sum(),
    }
    rows = []
    for path, method, published in (
        (pitprops, "sc", "7-4-5-2-5-2 = 25; 0.9069"),
        (pitprops, "auto", ""),
        (digits, "sc --step 1", "76-73-57-62-41-43 = 352; 0.7004"),
        (digits, "sc --step 5", "80-75-60-55-45-40 = 355; 0.7036"),
        (digits, "gpower", "88-76-60-39-71-61 = 395; 0.7308"),
        (digits, "auto", ""),
    ):
        target = "0.9 --covariance" if path == pitprops else "0.7"
        result = solve(path, f"--method {method} -m 6 --variance-target {target}")
        k, share = result["cardinality"], result["explained_variance"].sum() / dense[path]
        rows.append([path.stem, f"`{method}`", f"{'-'.join(map(str, k))} = {k.sum()}; {share:.4f}", published])
    return table(["Data", "Method", "Ours", "The paper's"], rows)


def grqi_counts(_: Places) -> str:
    n = 1000

    def row(k: int) -> list[object]:
        def counts(random: np.random.Generator) -> list[float]:
            x = random.normal(size=(n, n))
            runs = [solve(x, f"-k {k} --method {m}") for m in ("grqi", "gpower --tolerance 1e-8")]
            return [run[name][0] for name in ("iterations", "explained_variance") for run in runs]

        grqi, gpower, grqi_variance, gpower_variance = mean_over_draws(counts, 10)
        flops = gpower * 2 * (n * k + n * n) / (grqi * (2 * n * k + k**3 / 3))
        return [k, *cells([grqi, gpower, flops], 1), f"{grqi_variance / gpower_variance:.3f}"]

    header = ["k", "GRQI's iterations", "GPower's", "GPower's flops over GRQI's", "GRQI's variance over GPower's"]
    return table(header, map(row, (20, 50, 100, 200)))


def greedy_roc(_: Places) -> str:
    methods = ("greedy-full", "greedy", "threshold", "sort")
    v = np.concatenate([np.ones(50), 1 / np.arange(1, 51), np.zeros(50)])

    def measures(random: np.random.Generator) -> list[list[float]]:
        u = random.uniform(size=(150, 150))
        figures = []
        for method in methods:
            options = f"--covariance --method {method} --max-cardinality 150"
            chosen = solve(u.T @ u + 2 * np.outer(v, v), options, "path")["loadings"] != 0
            hits, false_alarms = (np.append(0, chosen[:, part].mean(axis=1)) for part in (v > 0, v == 0))
            figures.append([np.diff(false_alarms) @ hits[1:], *(hits[false_alarms <= f].max() for f in (0.1, 0.5))])
        return figures

    rows = [[f"`{m}`", *cells(row)] for m, row in zip(methods, mean_over_draws(measures, 20), strict=True)]
    return table(["Method", "Area under the curve", "Sensitivity at specificity 0.9", "at 0.5"], rows)


def greedy_bounds(places: Places) -> str:
    rows = []
    for name in ("colon_alon", "lymphoma_alizadeh"):
        x = dataset(data_file(places, f"{name}.h5"), "X")
        x = x[:, np.argsort(-x.var(axis=0))[:500]]
        for bound in ("rank-one", "best"):
            path = solve(x, f"--method greedy --max-cardinality 500 --certify --bound {bound} --time-limit 30", "path")
            gaps = 1 - path["explained_variance"] / path["upper_bound"]
            rows.append([name, f"`{bound}`", np.sum(gaps < 1e-4), f"{np.median(gaps):.3%}", f"{gaps.max():.1%}"])
    return table(["Data", "Bound", "Optimal points of 500", "Median gap", "Largest gap"], rows)


if __name__ == "__main__":
    print(f"Of the papers' data, this lacks {NOT_USED}. Any other that is absent is named below.", file=sys.stderr)
    em = (em_curves, em_against_nspca, em_nonnegative, em_gene_selection)
    sections = (gpower_curves, *em, sc_recovery, sc_targets, grqi_counts, greedy_roc, greedy_bounds)
    update_page("reproduction.md", {section.__name__: section for section in sections})

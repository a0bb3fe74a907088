"""How well do a few variables tell the classes of samples that the fit has not seen?"""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import scipy.sparse
from common import Places, data_file, dataset, quickest, spca, table
from sklearn.linear_model import RidgeCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.extmath import randomized_svd

SPLITS = 10
REGIONS = {"ASW": "YRI", "LWK": "YRI", "MKK": "YRI", "TSI": "CEU", "CHD": "CHB", "JPT": "CHB"}


@dataclass
class Case:
    name: str
    file: str
    labels: str
    """A list in the file, or a table beside it."""
    components: int
    sizes: tuple[int, int]
    recipe: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()
    training_share: float = 2 / 3


PEOPLE = Case(
    "HapMap 3",
    "hapmap3.bed",
    "hapmap3_populations.tsv",
    4,
    (40, 100),
    ("--maf", "0.01", "--scale-by", "allele-frequency"),
    ("--keep-variables", "chromosome=autosomes"),
)
CASES = (
    Case("pbmc_facs", "pbmc_facs.h5ad", "obs/labels/codes", 10, (50, 100), ("--counts",)),
    Case(
        "The same, top genes by variance",
        "pbmc_facs.h5ad",
        "obs/labels/codes",
        10,
        (50, 100),
        ("--counts", "--rank-by", "variance"),
    ),
    Case(
        "The same, fitted to 500 cells", "pbmc_facs.h5ad", "obs/labels/codes", 10, (50, 100), ("--counts",), (), 0.1325
    ),
    Case("pbmc3k", "pbmc3k_logged.h5ad", "obs/celltype/codes", 10, (25, 50)),
    PEOPLE,
    Case("mnist", "mnist_5k.h5", "labels", 10, (25, 50)),
)


def values_and_labels(places: Places, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The values are those that the recipe centres."""
    plain = places.scratch / "plain.h5"
    spca("convert", data_file(places, case.file), *case.reading, "-o", plain)
    with h5py.File(plain) as file:
        x = file["X"]
        is_sparse = isinstance(x, h5py.Group)
        values = (
            scipy.sparse.csc_matrix((x["data"], x["indices"], x["indptr"]), x.attrs["shape"]).toarray()
            if is_sparse
            else x[()]
        )
        if case.labels.endswith(".tsv"):
            known = dict(csv.reader(data_file(places, case.labels).read_text().splitlines(), delimiter="\t"))
            labels = np.array([known[name] for name in file["sample_names"].asstr()])
        else:
            labels = dataset(data_file(places, case.file), case.labels).astype(str)
    values = values.astype(np.float32)
    return np.log1p(values * (1e4 / values.sum(axis=1, keepdims=True))) if "--counts" in case.recipe else values, labels


class Split:
    """Some samples to fit, with the matrix and the dense components that the recipe gives for them."""

    def __init__(self, places: Places, case: Case, values: np.ndarray, labels: np.ndarray, seed: int) -> None:
        self.case, self.labels, self.scratch, self.file = case, labels, places.scratch, data_file(places, case.file)
        self.is_fitted = np.random.default_rng([1, seed]).permutation(len(labels)) < case.training_share * len(labels)
        (self.scratch / "labels.csv").write_text("class\n" + "".join(f"c{label}\n" for label in labels[self.is_fitted]))
        result = self.fit("-k", 1)
        with h5py.File(result) as file:
            used = file["selected"][()] != 0 if "selected" in file else slice(None)
            self.a = np.nan_to_num((values[:, used] - file["center"][()][used]) / file["scale"][()][used]).astype(
                np.float32
            )
        self.axes = randomized_svd(self.a[self.is_fitted], case.components, n_iter=15, random_state=0)[2].T
        self.dense = self.a @ self.axes

    def fit(self, *options: object) -> Path:
        kept = ",".join(f"#{i}" for i in np.flatnonzero(self.is_fitted))
        words = *self.case.reading, *self.case.recipe, "--keep-samples", kept, *options
        spca("fit", self.file, *words, "-o", self.scratch / "r.h5")
        return self.scratch / "r.h5"

    def ours(self, *options: object) -> np.ndarray:
        spca("transform", self.file, "--result", self.fit(*options), "-o", self.scratch / "s.h5")
        return dataset(self.scratch / "s.h5", "scores")

    def thresholded(self, k: int) -> np.ndarray:
        loadings = self.axes * ((-np.abs(self.axes)).argsort(axis=0).argsort(axis=0) < k)
        return np.asarray(self.a @ (loadings / np.linalg.norm(loadings, axis=0)))

    def largest_loadings(self, k: int) -> np.ndarray:
        by_turns = (-np.abs(self.axes)).argsort(axis=0).ravel()
        return self.predicted_from(list(dict.fromkeys(by_turns))[:k])

    def forward_selection(self, k: int) -> np.ndarray:
        """Each step takes the variable that most lowers the standardised components' ridge loss."""
        x, targets = self.a[self.is_fitted], self.dense[self.is_fitted]
        squares = np.einsum("ij,ij->j", x, x).astype(float)
        penalty = np.median(squares)
        products, left = (x.T @ (targets / targets.std(axis=0))).astype(float), squares + penalty
        factor: list[np.ndarray] = []
        chosen: list[int] = []
        while len(chosen) < k:
            best = int(np.argmax(np.einsum("ij,ij->i", products, products) / left))
            row = (x.T @ x[:, best] - sum(earlier[best] * earlier for earlier in factor)) / np.sqrt(left[best])
            products -= np.outer(row, products[best] / np.sqrt(left[best]))
            left -= row**2
            left[best] = np.inf
            factor.append(row)
            chosen.append(best)
        return self.predicted_from(chosen)

    def predicted_from(self, variables: list[int]) -> np.ndarray:
        x = self.a[:, variables].astype(float)
        penalties = np.geomspace(1e-3, 3, 8) * (x[self.is_fitted] ** 2).sum(axis=0).mean()
        ridge = RidgeCV(penalties, alpha_per_target=True).fit(x[self.is_fitted], self.dense[self.is_fitted])
        return np.asarray(ridge.predict(x))

    def accuracy(self, scores: np.ndarray, labels: np.ndarray | None = None) -> float:
        labels = self.labels if labels is None else labels
        votes = KNeighborsClassifier(15).fit(scores[self.is_fitted], labels[self.is_fitted])
        return float(100 * votes.score(scores[~self.is_fitted], labels[~self.is_fitted]))


def splits_of(places: Places, case: Case) -> Iterator[Split]:
    values, labels = values_and_labels(places, case)
    return (Split(places, case, values, labels, seed) for seed in range(SPLITS))


def mean_rows(
    places: Places, cases: tuple[Case, ...], rows_of: Callable[[Split], dict[str, list[float]]]
) -> list[list[str]]:
    """Each key of `rows_of` is a row's heading."""
    found = defaultdict(list)
    for case in cases:
        for split in splits_of(places, case):
            for heading, figures in rows_of(split).items():
                found[heading].append(figures)
    return [
        [*heading.split("|"), *(f"{mean:.1f}" for mean in np.mean(runs, axis=0))] for heading, runs in found.items()
    ]


def held_out_panels(places: Places) -> str:
    def rows_of(split: Split) -> dict[str, list[float]]:
        m, labels = ("-m", split.case.components), ("--labels", "class", "--annotations", split.scratch / "labels.csv")
        return {
            f"{split.case.name}|{k}": [
                split.accuracy(scores)
                for scores in (
                    split.ours("--panel", "-k", k, *m),
                    split.largest_loadings(k),
                    split.forward_selection(k),
                    split.ours("--shared-support", "-k", k, *m),
                    split.ours("--panel", "-k", k, *labels),
                    split.dense,
                )
            ]
            for k in split.case.sizes
        }

    names = "`--panel`", "Largest loadings", "Forward selection", "`--shared-support`", "With `--labels`", "Dense PCA"
    return table(["Data", "k", *names], mean_rows(places, CASES, rows_of))


def held_out_components(places: Places) -> str:
    def rows_of(split: Split) -> dict[str, list[float]]:
        options = "-k", 20, "-m", split.case.components
        scores = split.ours(*options), split.ours(*options, "--denoise"), split.thresholded(20), split.dense
        return {split.case.name: list(map(split.accuracy, scores))}

    return table(["Data", "Default", "`--denoise`", "Thresholded PCA", "Dense PCA"], mean_rows(places, CASES, rows_of))


def ancestry(places: Places) -> str:
    def rows_of(split: Split) -> dict[str, list[float]]:
        regions = np.array([REGIONS.get(label, label) for label in split.labels])
        labels = "--labels", "class", "--annotations", split.scratch / "labels.csv"
        found = {
            "`-k 100 -m 2`|About 200": split.ours("-k", 100, "-m", 2),
            "`-k 100 -m 4`|About 400": split.ours("-k", 100, "-m", 4),
            "`-k 100 -m 4 --denoise`|About 400": split.ours("-k", 100, "-m", 4, "--denoise"),
            "`--panel -k 100 -m 4`|100": split.ours("--panel", "-k", 100, "-m", 4),
            "`--panel -k 400 -m 4`|400": split.ours("--panel", "-k", 400, "-m", 4),
            "`--panel -k 100 --labels population`|100": split.ours("--panel", "-k", 100, *labels),
            "`--panel -k 400 --labels population`|400": split.ours("--panel", "-k", 400, *labels),
            "Two dense components|All": split.dense[:, :2],
            "Four dense components|All": split.dense,
        }
        return {heading: [split.accuracy(scores, regions), split.accuracy(scores)] for heading, scores in found.items()}

    return table(["Fit", "SNPs", "Region right, %", "Population right, %"], mean_rows(places, (PEOPLE,), rows_of))


def signal_times(places: Places) -> str:
    rows = []
    for file, recipe, k, m in (
        ("pbmc_facs.h5ad", ["--counts"], 20, 10),
        ("cells_1000000.h5ad", ["--counts"], 20, 10),
        ("hapmap3.bed", PEOPLE.recipe, 25, 4),
        ("genotypes_10000x50000.bed", [], 100, 5),
        ("genotypes_10000x50000.bed", [], 100, 1),
    ):
        plain, denoised, panel = (
            quickest(
                *(
                    spca("fit", data_file(places, file), *recipe, "-m", m, *options, "-o", places.scratch / "r.h5")
                    for _ in range(2)
                )
            )
            for options in (("-k", k), ("-k", k, "--denoise"), ("-k", 300, "--panel", "--certify"))
        )
        ratios = (f"{run.seconds / plain.seconds:.2f}" for run in (denoised, panel))
        rows.append([file, f"`-k {k} -m {m}`", f"{plain.seconds:.2f}", *ratios, f"{panel.peak_megabytes:.0f}"])
    return table(
        ["Data", "Default fit", "Its seconds", "`--denoise`, in fits", "The panel, in fits", "The panel, MB"], rows
    )

"""spca.sparse_pca, in scanpy's company."""

import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
import scipy.sparse
from harness import correlated, fit_file

import spca


@pytest.fixture
def adata():
    counts = np.random.default_rng(0).poisson(np.exp(correlated(80, 50) / 3)).astype(np.float32)
    obs = pd.DataFrame({"batch": pd.Categorical(np.arange(80) % 3)}, index=[f"cell{i}" for i in range(80)])
    var = pd.DataFrame({"even": np.arange(50) % 2 == 0}, index=[f"gene{j}" for j in range(50)])
    return anndata.AnnData(scipy.sparse.csr_matrix(counts), obs, var, layers={"logs": np.log1p(counts)})


def test_it_gives_the_programs_answer_and_what_neighbors_and_files_need(adata, tmp_path):
    adata.write_h5ad(tmp_path / "raw.h5ad")
    truth = fit_file(tmp_path / "raw.h5ad", "--counts -k 5 -m 4 --covariates batch --certify --stability 4", tmp_path)
    raw = adata.X.copy()
    assert (
        spca.sparse_pca(adata, n_comps=4, cardinality=5, counts=True, covariates=["batch"], certify=True, stability=4)
        is None
    )
    assert (raw != adata.X).nnz == 0
    sc.pp.neighbors(adata, use_rep="X_spca", transformer="sklearn", method="gauss")
    adata.write_h5ad(tmp_path / "done.h5ad")
    again = anndata.read_h5ad(tmp_path / "done.h5ad")
    np.testing.assert_allclose(again.varm["sPCs"].T, truth["loadings"], atol=1e-9)
    np.testing.assert_array_equal(again.varm["sPCs_stability"].T, truth["stability"])
    np.testing.assert_allclose(again.obsm["X_spca"], truth["scores"], atol=1e-9)
    np.testing.assert_allclose(again.uns["spca"]["upper_bound"], truth["upper_bound"], rtol=1e-6)
    assert again.uns["spca"]["params"]["cardinality"] == 5
    assert again.obsp["distances"].nnz > 0


def test_raw_counts_get_the_programs_warning(adata, recwarn):
    spca.sparse_pca(adata, 2, cardinality=5, counts=True)
    spca.sparse_pca(adata, 2, cardinality=5, layer="logs")
    assert not [warning for warning in recwarn if "raw counts" in str(warning.message)]
    for fit in (lambda: spca.sparse_pca(adata, 2, cardinality=5), lambda: spca.SparsePCA().fit(adata)):
        with pytest.warns(UserWarning, match="look like raw counts"):
            fit()


def test_layer_mask_key_and_copy(adata):
    adata.var["highly_variable"] = adata.var["even"]
    copy = spca.sparse_pca(adata, 2, layer="logs", key_added="mine", copy=True, cardinality=4)
    assert not adata.obsm and not adata.uns
    truth = spca.SparsePCA(2, cardinality=4).fit(adata.layers["logs"][:, ::2])
    np.testing.assert_array_equal(copy.varm["mine"][::2].T, truth.components_)
    assert not copy.varm["mine"][1::2].any() and copy.obsm["mine"].shape == (80, 2)
    assert copy.uns["mine"]["params"]["mask_var"] == "highly_variable"
    for keywords in ({"mask_var": None}, {"counts": True}):
        spca.sparse_pca(adata, cardinality=40, **keywords)
        assert adata.varm["sPCs"].shape == (50, 10) and adata.varm["sPCs"][1::2].any()
    spca.sparse_pca(adata, 1, mask_var=None, cardinality=26, require="even=true")
    assert adata.varm["sPCs"][::2].all()
    for keywords in (
        {"layer": "absent"},
        {"mask_var": "absent"},
        {"mask_var": np.arange(50)},
        {"covariates": "absent"},
    ):
        with pytest.raises(ValueError, match="absent|True or False"):
            spca.sparse_pca(adata, **keywords)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_backed_file_gives_the_same_with_the_annotations_in_memory(adata, tmp_path, mode, monkeypatch):
    adata.write_h5ad(tmp_path / "raw.h5ad")
    backed = anndata.read_h5ad(tmp_path / "raw.h5ad", backed=mode)
    if mode == "r":
        monkeypatch.setattr(type(backed.X), "to_memory", lambda _: pytest.fail("the matrix was loaded"))
    for each in (adata, backed):
        each.obs["depth"] = np.linspace(0, 1, 80)
        spca.sparse_pca(each, 3, mask_var="even", counts=True, covariates="depth", route="tall")
    np.testing.assert_allclose(backed.varm["sPCs"], adata.varm["sPCs"], atol=1e-9)
    np.testing.assert_allclose(backed.obsm["X_spca"], adata.obsm["X_spca"], atol=1e-9)


def test_indices_count_all_the_genes_under_a_mask(adata):
    spca.sparse_pca(adata, 1, mask_var="even", cardinality=2, require=[10, "#20"])
    assert list(np.flatnonzero(adata.varm["sPCs"])) == [10, 20]
    spca.sparse_pca(adata, 1, mask_var="even", cardinality=1, groups={"a": [4, 5, "gene6", "gene7"], "b": [9]})
    assert list(np.flatnonzero(adata.varm["sPCs"])) == [4, 6]
    with pytest.raises(ValueError, match="which mask_var leaves out"):
        spca.sparse_pca(adata, mask_var="even", require="gene3")
    with pytest.warns(spca.SpcaWarning, match="genes of mask_var alone"):
        spca.sparse_pca(adata, mask_var="even", counts=True)


def test_given_annotations_go_before_those_of_obs(adata):
    model = spca.SparsePCA(covariates="batch")
    given = {"batch": np.linspace(0, 1, 80)}
    truth = model.fit(adata.X, annotations=given).components_
    np.testing.assert_array_equal(model.fit(adata, annotations=given).components_, truth)


def test_a_backed_file_is_not_mistaken_for_another_of_its_name(adata, tmp_path):
    adata.write_h5ad(tmp_path / "raw.h5ad")
    backed = anndata.read_h5ad(tmp_path / "raw.h5ad", backed="r")
    anndata.AnnData(3 * adata.X, adata.obs, adata.var).write_h5ad(tmp_path / "other.h5ad")
    (tmp_path / "other.h5ad").replace(tmp_path / "raw.h5ad")
    np.testing.assert_allclose(spca.SparsePCA().fit(backed).mean_, adata.X.toarray().mean(axis=0), rtol=1e-6)


def test_a_view_of_a_backed_file_is_its_own_cells(adata, tmp_path):
    adata.write_h5ad(tmp_path / "raw.h5ad")
    view = anndata.read_h5ad(tmp_path / "raw.h5ad", backed="r")[10:50]
    found, truth = (spca.sparse_pca(each, 2, counts=True, copy=True) for each in (view, adata[10:50]))
    np.testing.assert_allclose(found.obsm["X_spca"], truth.obsm["X_spca"], atol=1e-9)


def test_a_model_scores_new_cells_by_their_genes_names(adata):
    model = spca.SparsePCA(2, counts=True)
    scores = model.fit_transform(adata)
    np.testing.assert_allclose(model.transform(adata[:7, ::-1].copy()), scores[:7], atol=1e-9)


def test_a_panel_of_labelled_cells_is_the_programs(adata, tmp_path):
    adata.write_h5ad(tmp_path / "raw.h5ad")
    truth = fit_file(
        tmp_path / "raw.h5ad", "--counts --panel -k 6 --labels batch --exclude even=true --certify", tmp_path
    )
    keywords = {"counts": True, "panel": True, "cardinality": 6, "labels": "batch", "exclude": "even=true"}
    spca.sparse_pca(adata, certify=True, **keywords)
    adata.write_h5ad(tmp_path / "done.h5ad")
    stored = anndata.read_h5ad(tmp_path / "done.h5ad").uns["spca"]
    assert list(stored["panel"]) == [f"gene{j}" for j in truth["panel"]]
    assert all(truth["panel"] % 2)
    assert stored["panel_upper_bound"] == pytest.approx(truth["panel_upper_bound"], rel=1e-4)
    np.testing.assert_allclose(adata.obsm["X_spca"], truth["scores"], atol=1e-9)
    model = pickle.loads(pickle.dumps(spca.SparsePCA(**keywords).fit(adata)))
    np.testing.assert_allclose(model.panel_frame()["share"], truth["panel_share"])
    np.testing.assert_allclose(model.transform(adata), truth["scores"], atol=1e-9)
    np.testing.assert_allclose(model.recovered_variance_ratio_, truth["recovered_variance_ratio"])


@pytest.mark.parametrize("route", ["columns", "tall"])
def test_genes_are_chosen_within_batches_as_scanpy_does(route):
    random = np.random.default_rng(3)
    batches = np.arange(300) % 3
    rates = random.gamma(1, 2, (3, 400))[batches] * random.gamma(random.uniform(1, 9, 400), 0.3, (300, 400))
    rates[batches == 0, :5] = 0
    cells = anndata.AnnData(random.poisson(rates).astype(float))
    cells.obs["run"] = pd.Categorical(batches)
    model = spca.SparsePCA(cardinality=5, counts=True, top_variables=60, batch="run", route=route).fit(cells)
    sc.pp.normalize_total(cells, target_sum=1e4)
    sc.pp.log1p(cells)
    sc.pp.highly_variable_genes(cells, n_top_genes=60, batch_key="run")
    np.testing.assert_array_equal(model._fields["is_selected"], cells.var["highly_variable"])


def test_the_stored_model_scores_new_cells_from_the_same_layer_and_genes(adata, tmp_path):
    adata.layers["logged"] = np.log1p(adata.X.toarray() if scipy.sparse.issparse(adata.X) else adata.X)
    spca.sparse_pca(adata, 3, cardinality=[4, 3, 2], layer="logged", mask_var="even", scale=True, covariates="batch")
    adata.write_h5ad(tmp_path / "x.h5ad")
    model = spca.from_anndata(anndata.read_h5ad(tmp_path / "x.h5ad"))
    assert (model.cardinality, model.scale, model.covariates) == ([4, 3, 2], True, "batch")
    np.testing.assert_allclose(model.transform(adata[10:20, ::-1]), adata.obsm["X_spca"][10:20], atol=1e-9)
    assert "Components by class" in model.report(color_by="batch").html
    with pytest.raises(spca.InputError, match="holds no model"):
        spca.from_anndata(adata, "other")


def test_a_loaded_model_has_the_keywords_of_the_program(adata, tmp_path):
    adata.write_h5ad(tmp_path / "x.h5ad")
    options = "-k auto --max-cardinality 4 -m 2 --counts --scale-by pareto --exclude gene1 --tolerance 1e-5 --dataset X"
    result = fit_file(tmp_path / "x.h5ad", options, tmp_path)
    model = spca.load(tmp_path / "result.h5")
    assert {keyword: value for keyword, value in model.get_params().items() if value is not None} == {
        "cardinality": "auto", "max_cardinality": 4, "n_components": 2, "counts": True, "scale_by": "pareto",
        "exclude": ["gene1"], "tolerance": 1e-5,
    }  # fmt: skip
    np.testing.assert_allclose(model.fit(adata).components_, result["loadings"], atol=1e-9)


def test_the_estimator_says_that_it_uses_every_gene(adata):
    adata.var["highly_variable"] = adata.var["even"]
    with pytest.warns(spca.SpcaWarning, match="uses all 50 genes"):
        spca.SparsePCA(cardinality=3, log1p=True).fit(adata)


def test_the_plots_show_the_model(adata):
    adata.var_names = [f"$g{j}_^$" for j in range(50)]
    spca.sparse_pca(adata, 3, cardinality=4, counts=True)
    model = spca.from_anndata(adata)
    (bars,) = spca.pl.loadings(adata, 2)
    listed = model.to_frame().query("component == 2")
    assert [label.get_text() for label in bars.get_yticklabels()] == list(listed["variable"])
    np.testing.assert_allclose([bar.get_width() for bar in bars.patches], listed["loading"])
    bars.figure.canvas.draw()
    heights = [bar.get_height() for bar in spca.pl.variance(model).patches[:3]]
    np.testing.assert_allclose(heights, 100 * adata.uns["spca"]["variance_ratio"])
    scores = pd.DataFrame(adata.obsm["X_spca"])
    truth = (scores / scores.std()).groupby(adata.obs["batch"].to_numpy()).mean()
    for axes in (spca.pl.heatmap(adata, "batch"), spca.pl.heatmap(model, adata.obs["batch"])):
        np.testing.assert_allclose(axes.images[0].get_array(), truth, atol=1e-9)
    assert spca.pl.heatmap(model, n_variables=1).images[0].get_array().max() == model.components_.max()

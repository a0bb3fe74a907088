"""The manual's Python runs, and the packages agree with the project."""

import re
import subprocess
import sys

import anndata
import numpy as np
import pytest
from harness import ROOT, code_blocks, correlated
from manual_files import write_field

import spca


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run_in_order(page, tmp_path):
    write_field(tmp_path, np.random.default_rng(0))
    adata = anndata.AnnData(np.random.default_rng(0).poisson(np.exp(correlated(60, 50) / 3)).astype(np.float32))
    adata.obs["cell_type"] = ["B", "T"] * 30
    adata.write_h5ad(tmp_path / "raw.h5ad")
    adata[:10].copy().write_h5ad(tmp_path / "more.h5ad")
    script = "".join(code_blocks(page, "python"))
    words = [sys.executable, "-W", "error:::__main__", "-c", script]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert "[ True  True" in done.stdout


def test_the_conda_recipe_has_the_projects_version():
    recipe = (ROOT / "scripts/packaging/conda/recipe.yaml").read_text()
    assert re.findall(r'version: "(.*)"', recipe) == [spca.__version__]

"""The manual's commands and snippets run, its links lead somewhere, and its options are the program's."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import ROOT, SPCA, code_blocks, spca
from manual_files import write_manual_files

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
TUTORIAL = "docs/tutorial.md"
FLAG = r"(?<![\w-])(?:--[a-z][a-z0-9-]*|-[a-z]\b)"
NUMBER = r"(?<![\w.])\d+(?:\.\d+)?(?:e-?\d+)?"
# The flags of other programs that the manual names.
FOREIGN_FLAGS = {
    "cmake": "--build --install --parallel --target",
    "git": "--output",
    "mpirun": "-n",
    "rattler-build": "--recipe",
    "plink2": "--bfile --chr-set --covar --read-freq --score --score-col-nums",
    "sbatch": "--array --mem-per-cpu --nodes --ntasks --ntasks-per-node --signal --time",
    "srun": "--mpi",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It has the files that the manual speaks of."""
    place = tmp_path_factory.mktemp("manual")
    write_manual_files(place)
    spca("convert", place / "cells.h5ad", "-o", place / "data.h5")
    spca("fit", place / "cells.h5ad", "-k", 10, "-m", 2, "-o", place / "result.h5")
    return place


def run(words, folder):
    env = {**os.environ, "PATH": f"{Path(SPCA).parent}:{os.environ['PATH']}"}
    done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL and code_blocks(page, "sh")])
def test_the_commands_run(page, folder):
    commands = "".join(code_blocks(page, "sh")).replace("--certify", "--certify --time-limit 1")
    assert run(["bash", "-ec", commands], folder)


def test_each_guide_starts_with_code_and_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    listed = readme[readme.index("| Guide") : readme.index("## Methods")]
    assert sorted(re.findall(r"docs/[a-z-]+\.md", listed)) == PAGES[1:]
    guides = set(re.findall(r"docs/[a-z-]+\.md", listed.split("| Reference")[0])) - {TUTORIAL, "docs/other-packages.md"}
    for page in guides:
        assert re.search(r"^```(sh|python|r)$", (ROOT / page).read_text().split("\n## ")[0], re.MULTILINE), page


def on_any_machine(output):
    """Without the timings, the instruction set, and the bound on the total, which depends on the time."""
    output = re.sub(r"are (optimal|within 0\.[\d]+% of the best)(: no such set .* above 7\d)[\d.]+", r"\2", output)
    return re.sub(r"[\d.e-]+ s\b", "TIME", re.sub(r"(rank\(s\)), \w+", r"\1", output))


def test_the_tutorial_prints_what_it_shows_from_an_empty_folder(tmp_path):
    for commands, shown in zip(code_blocks(TUTORIAL, "sh"), code_blocks(TUTORIAL, "text"), strict=True):
        assert on_any_machine(run(["bash", "-ec", commands], tmp_path)) == on_any_machine(shown), commands


def test_the_python_snippet_prints_genes(folder):
    assert "gene" in run([sys.executable, "-c", code_blocks("docs/results.md", "python")[-1]], folder)


def test_the_r_snippet_prints_genes(folder):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(rhdf5)"], check=False).returncode:
        pytest.skip("R with rhdf5 is not installed")
    (folder / "snippet.R").write_text(*code_blocks("docs/results.md", "r"))
    assert "gene" in run(["Rscript", "snippet.R"], folder)


@pytest.fixture(scope="module")
def options():
    """For each command, the spellings and the description of each option in its help."""
    found = {}
    for name in re.findall(r"^  ([a-z]+)  ", spca("--help").stdout, re.MULTILINE):
        entries = re.findall(
            r"^  (-\w \[ --\S+ \]|--\S+)(.*(?:\n {4,}.*)*)", spca(name, "--help", "-v").stdout, re.MULTILINE
        )
        assert entries, name
        found[name] = [(re.findall(FLAG, flags), " ".join(text.split())) for flags, text in entries]
    assert found
    return found


def test_the_reference_has_every_command_and_option(options):
    reference = (ROOT / "docs/reference.md").read_text()
    assert set(re.findall(r"^\| `spca ([a-z]+)", reference, re.MULTILINE)) == set(options)
    named = set(re.findall(FLAG, reference))
    for name, entries in options.items():
        assert {flag for flags, _ in entries for flag in flags} <= named, name


def test_the_reference_has_the_numeric_defaults_of_the_help(options):
    """They stand in the last cell of the option's row, or in brackets after it in a sentence."""
    reference = (ROOT / "docs/reference.md").read_text()
    rows = re.findall(r"^\| (`-.*?) \| .* \|([^|]*)\|$", reference, re.MULTILINE)
    sentences = re.findall(r"(`--[a-z-]+`)\s\(([^)]*)\sby\sdefault\)", reference)
    stated = [(re.findall(FLAG, flags), re.findall(NUMBER, default)) for flags, default in rows + sentences]
    defaults = [
        (flags[-1], numbers)
        for entries in options.values()
        for flags, text in entries
        if (numbers := re.findall(NUMBER, " ".join(re.findall(r"\bdefault\b([^)]*)\)", text))))
    ]
    assert defaults
    for flag, numbers in defaults:
        assert numbers in [given for flags, given in stated if flag in flags], flag


@pytest.mark.parametrize("page", PAGES)
def test_every_flag_on_a_page_exists(page, options):
    known = {flag for entries in options.values() for flags, _ in entries for flag in flags}
    known |= {"--version", *" ".join(FOREIGN_FLAGS.values()).split()}
    assert set(re.findall(FLAG, (ROOT / page).read_text())) <= known


@pytest.mark.parametrize("page", PAGES)
def test_a_command_on_a_page_takes_the_flags_beside_it(page, options):
    for name, rest in re.findall(rf"\bspca ({'|'.join(options)})\b([^`\n]*)", (ROOT / page).read_text()):
        assert set(re.findall(FLAG, rest)) <= {flag for flags, _ in options[name] for flag in flags}, name + rest


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

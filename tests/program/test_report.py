"""spca report, in a real browser."""

import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser

import h5py
import numpy as np
import pytest
from harness import correlated, fit, refusal, spca, summary

HOSTILE = ["<script>x()</script>", '"><img src=x>', "</svg><b>&amp;", "β-actin"]


class Page(HTMLParser):
    """Its tags, and for each kind of drawing the texts and the dots' colours."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.dots, self.kind = set(), {}, {}, None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "svg":
            self.kind = dict(attrs)["class"]
        if tag == "circle":
            self.dots.setdefault(self.kind, []).append(dict(attrs)["fill"])

    def handle_endtag(self, tag):
        if tag == "svg":
            self.kind = None

    def handle_data(self, data):
        self.texts.setdefault(self.kind, []).append(data)


def report(folder, *options):
    spca("report", folder / "result.h5", *options, "-o", folder / "report.html")
    return Page((folder / "report.html").read_text())


def in_chromium(page, folder, width=1400):
    """The document as the browser has built it, and what it wrote to its console. It can resolve no host."""
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --enable-logging=stderr --dump-dom"
    words = ["chromium", *flags.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder}/profile"]
    words.append(f"--window-size={width},900")
    done = subprocess.run([*words, page.as_uri()], capture_output=True, text=True, timeout=120, check=True)
    return Page(done.stdout), [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def test_chromium_finds_the_plots_and_the_names_with_no_console_error(tmp_path):
    x = correlated(50, 12)
    x[:, :4] *= 5
    names = HOSTILE + [f"gene{j}" for j in range(8)]
    result = fit(tmp_path, x, "-k auto -m 3 --certify", names=names)
    with h5py.File(tmp_path / "data.h5", "a") as file:
        file["kind"] = np.array(HOSTILE[:2] * 25, dtype=h5py.string_dtype())
    spca("path", tmp_path / "data.h5", "--max-cardinality", 6, "--certify", "-o", tmp_path / "path.h5")
    report(tmp_path, tmp_path / "path.h5", "--color-by", "kind", "--title", HOSTILE[0])

    page, console = in_chromium(tmp_path / "report.html", tmp_path)
    assert console == []
    assert set(page.texts) == {None, "loadings", "variance", "scores", "heat-map", "path", "cross-validation"}
    assert set(HOSTILE) <= {names[j] for j in np.nonzero(result["loadings"])[1]} <= set(page.texts["loadings"])
    assert set(HOSTILE[:2]) <= set(page.texts["scores"])
    assert "Dense PCA" in page.texts["variance"]
    assert not page.tags & {"script", "img", "iframe", "a"}

    (tmp_path / "broken.html").write_text('<svg class="x"><rect width="nan"/></svg>')
    assert in_chromium(tmp_path / "broken.html", tmp_path)[1], "the console is not being heard"


@pytest.mark.parametrize("shape", [(20, 50), (1100, 1030)])
def test_dense_pca_is_numpys(tmp_path, shape):
    x = correlated(*shape)
    fit(tmp_path, x.T, "-k 3 -m 3 --scale --samples-in columns")
    found = summary("report", tmp_path / "result.h5", "-o", tmp_path / "r.html", ranks=2)["dense_variance_ratio"]
    np.testing.assert_allclose(found, np.linalg.eigvalsh(np.corrcoef(x.T))[:-4:-1] / shape[1], rtol=1e-9)


def test_changed_data_costs_only_the_comparison(tmp_path):
    fit(tmp_path, correlated(20, 10), "-k 3")
    with h5py.File(tmp_path / "data.h5", "a") as file:
        file["X"][0, 0] += 1
    assert "Dense PCA" not in report(tmp_path).texts["variance"]
    job = ["report", tmp_path / "result.h5", "-o"]
    assert "is not the data" in refusal(*job, tmp_path / "r.html", "--data", tmp_path / "data.h5", ranks=2)
    assert "also an input" in refusal(*job, tmp_path / "data.h5")
    assert "not an spca-path file" in refusal(*job, tmp_path / "r.html", tmp_path / "result.h5")


@pytest.mark.parametrize("shape", [(4, 1_000_000), (1_000_000, 4)])
def test_a_million_variables_or_samples_make_a_small_page(tmp_path, shape):
    fit(tmp_path, np.random.default_rng(0).normal(size=shape).astype("f4"), f"-k {shape[1]} -m 2")
    assert len(report(tmp_path).dots["scores"]) in (4, *range(4000, 4005))
    assert (tmp_path / "report.html").stat().st_size < 400_000
    assert not re.search(r"nan|inf\b|http:|https:", (tmp_path / "report.html").read_text().split("How it was made")[0])


@pytest.mark.parametrize(
    "text",
    [
        "id,group\nc,y\na,x\nb,x\nd,NA\n",
        'Samples, as of May\n\n"id";" Group "\r\na;x\r\nb;x\r\nextra;z\r\nd;\r\nc;y\r\n',
        "age\tgroup\na\t2\tx\nd\t1\t\nb\t3\tx\nc\t4\ty\n",
        "group\nx\nx\ny\nNA\n",
    ],
)
def test_annotations_are_matched_by_name(tmp_path, text):
    (tmp_path / "data.csv").write_text("id,u,v\na,1,5\nb,2,3\nc,4,4\nd,8,0\n")
    spca("fit", tmp_path / "data.csv", "-k", 1, "-m", 2, "-o", tmp_path / "result.h5")
    (tmp_path / "plain.csv").write_text("id,group\na,x\nb,x\nc,y\nd,\n")
    (tmp_path / "other.csv").write_text(text)
    plain, other = (
        report(tmp_path, "--color-by=group", "--annotations", tmp_path / f"{n}.csv") for n in ("plain", "other")
    )
    assert len(set(plain.dots["scores"])) == 3
    assert (other.dots["scores"], other.texts["scores"]) == (plain.dots["scores"], plain.texts["scores"])

    job = ["report", tmp_path / "result.h5", "-o", tmp_path / "r.html", "--annotations", tmp_path / "plain.csv"]
    assert "no column 'sex'" in refusal(*job, "--color-by=sex")
    (tmp_path / "plain.csv").write_text("id,group\na,x\nb,x\nc,y\ne,y\n")
    assert "lacks 1 of the 4 samples: d" in spca(*job, "--color-by=group").stderr
    (tmp_path / "plain.csv").write_text("id,group\nA,x\nB,x\nC,y\nD,y\n")
    assert "lacks sample a" in refusal(*job, "--color-by=group")


def test_chromium_draws_groups_and_stability_and_lays_the_scores_out_in_a_grid(tmp_path):
    with (tmp_path / "groups.tsv").open("w") as file:
        csv.writer(file, delimiter="\t").writerows((f"#{j}", f"{HOSTILE[j % 4]}{j % 6}") for j in range(24))
    fit(tmp_path, correlated(60, 24), f"-k 3 -m 8 --groups {tmp_path}/groups.tsv --stability 6 --certify")
    with h5py.File(tmp_path / "data.h5", "a") as file:
        file["kind"] = np.array(["a long name for one kind of sample", "b"] * 30, dtype=h5py.string_dtype())
    with h5py.File(tmp_path / "result.h5") as file:
        groups, shares = set(file["groups/name"].asstr()), file["stability"][()]
    report(tmp_path, "--color-by", "kind")
    page, console = in_chromium(tmp_path / "report.html", tmp_path)
    assert console == []
    assert groups <= set(page.texts["groups"])
    assert {f"{100 * share:.0f}%" for share in shares[0][shares[0] > 0.5]} <= set(page.texts["stability"])
    assert "As a set, the components are" in "".join(page.texts[None])
    assert not page.tags & {"script", "img", "iframe", "a"}

    # The page allows no script, so a copy without that rule does the measuring.
    measure = """<script>for (const plot of document.querySelectorAll("svg.scores")) {
        const box = plot.getBoundingClientRect();
        document.body.append(`[${box.left} ${box.top} ${box.right}]`) }</script>"""
    html = re.sub('<meta http-equiv="Content-Security-Policy".*', "", (tmp_path / "report.html").read_text())
    (tmp_path / "measured.html").write_text(html.replace("</body>", measure + "</body>"))
    for width, columns in ((1100, 2), (600, 1)):
        text = "".join(in_chromium(tmp_path / "measured.html", tmp_path, width)[0].texts[None])
        boxes = np.array(re.findall(r"\[([\d.]+) ([\d.]+) ([\d.]+)\]", text), float)
        assert (len(boxes), len(set(boxes[:, 0])), len(set(boxes[:, 1]))) == (4, columns, 4 // columns)
        assert boxes[:, 2].max() <= width


def test_a_panel_has_its_curve_and_a_heat_map_and_negative_bars_point_left(tmp_path):
    x = correlated(60, 20)
    classes = np.arange(60) % 15
    (tmp_path / "kinds.csv").write_text(f'"{HOSTILE[0]}"\n' + "".join(f"k{kind}\n" for kind in classes))
    kinds = "--annotations", tmp_path / "kinds.csv"
    result = fit(tmp_path, x, f"--panel -k 6 --certify --labels {HOSTILE[0]} --annotations {kinds[1]}")
    page = report(tmp_path, "--color-by", HOSTILE[0], *kinds)
    assert "script" not in page.tags
    assert "Bound for all of them" in page.texts["panel-curve"]
    assert f"{result['panel_share'][0]:.2%}" in page.texts["panel-gains"]
    first = result["scores"][:, 0] / result["scores"][:, 0].std(ddof=1)
    figures = [text.replace("−", "-") for text in page.texts["heat-map"] if re.fullmatch(r"−?\d\.\d", text)]
    means = [first[classes == int(kind)].mean() for kind in sorted(map(str, range(15)))]
    np.testing.assert_allclose(np.array(figures[:15], float), means, atol=0.051)

    drawing = re.search(r'<svg class="loadings".*?</svg>', (tmp_path / "report.html").read_text())[0]
    bars = re.findall(r'<rect x="(\S+)" y="\S+" width="(\S+)" height="\S+" fill="(\S+)"', drawing)
    assert {color for *_, color in bars} == {"#0072b2", "#d55e00"}
    assert np.ptp([float(left) + float(width) * (color == "#d55e00") for left, width, color in bars]) < 0.2

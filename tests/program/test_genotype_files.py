"""plink and VCF files against what NumPy wrote into them, and results of genotypes on other cohorts and in plink2."""

import gzip
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pytest
from harness import fit_file, load, read_back, refusal, spca, summary

ALL = slice(None)


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"it needs {' and '.join(programs)}")


@dataclass
class Cohort:
    x: np.ndarray
    people: np.ndarray
    variants: np.ndarray  # Rows of chromosome, id, position, counted allele, other allele.

    def part(self, people=ALL, variants=ALL):
        return Cohort(self.x[people][:, variants].copy(), self.people[people], self.variants[variants].copy())

    def bed(self, prefix):
        codes = np.where(np.isnan(self.x), 1, np.choose(np.nan_to_num(self.x).astype(int), [3, 2, 0])).T
        padded = np.pad(codes, [(0, 0), (0, -len(self.people) % 4)], constant_values=1).reshape(len(codes), -1, 4)
        prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + (padded @ [1, 4, 16, 64]).astype("u1").tobytes())
        prefix.with_suffix(".bim").write_text("".join("{}\t{}\t0\t{}\t{}\t{}\n".format(*v) for v in self.variants))
        numbered = [(name, int(name[1:])) for name in self.people]
        prefix.with_suffix(".fam").write_text("".join(f"f{i % 3} {p} 0 0 {1 + i % 2} {i / 8}\n" for p, i in numbered))
        return prefix.with_suffix(".bed")

    def vcf(self, path):
        calls = [[{0: "0/0", 1: "1|0", 2: "1/1"}.get(value, "./.") for value in column] for column in self.x.T]
        records = [[c, p, name, ref, alt, "GT", *row] for (c, name, p, alt, ref), row in zip(self.variants, calls)]
        return write_vcf(path, self.people, records)


def write_vcf(path, people, records):
    """A record is CHROM, POS, ID, REF, ALT, FORMAT and the people's fields."""
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={name}>" for name in dict.fromkeys(record[0] for record in records)),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Call">',
        '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *people]),
        *("\t".join([*record[:5], ".", ".", ".", *record[5:]]) for record in records),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def cohort(people=61, variants=30):
    random = np.random.default_rng(people)
    frequencies = random.uniform(0.15, 0.85, (3, variants))
    x = random.binomial(2, frequencies[np.arange(people) % 3]).astype(float)
    x[random.random(x.shape) < 0.05] = np.nan
    rows = [[["chr10", "chr2", "chr1"][3 * j // variants], f"rs{j}", 100 * j + 5, "A", "G"] for j in range(variants)]
    return Cohort(x, np.array([f"p{i}" for i in range(people)]), np.array(rows, dtype="U20"))


def assert_reads(truth, inputs, folder, options="", ranks=1):
    x, variants, people = read_back(inputs[0], folder, " ".join([*map(str, inputs[1:]), options]), ranks)
    np.testing.assert_array_equal(x, truth.x)
    assert (variants, people) == (list(truth.variants[:, 1]), list(truth.people))


def expected_scores(result, x):
    filled = np.where(np.isnan(x), result.get("mean", result["center"]), x)
    return (filled - result["center"]) / result["scale"] @ result["loadings"].T


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    data = cohort()
    return data, fit_file(data.bed(folder / "a"), "-k 8 -m 2 --scale --missing mean", folder, ranks=2), folder


@pytest.mark.parametrize(("people", "variants", "ranks"), [(1, 5, 1), (6, 3, 4), (259, 7, 3)])
def test_a_bed_file_is_read_by_its_prefix(tmp_path, people, variants, ranks):
    data = cohort(people, variants)
    data.bed(tmp_path / "a")
    assert_reads(data, [tmp_path / "a"], tmp_path, ranks=ranks)


def test_info_counts_missing_calls(fitted):
    data, _, folder = fitted
    facts = summary("info", folder / "a.bed")
    assert (facts["missing"], facts["sum"]) == (np.isnan(data.x).sum(), np.nansum(data.x))


def test_files_are_joined_by_variants_and_then_chosen_from(tmp_path):
    data = cohort()
    shuffled = np.random.default_rng(0).permutation(61)
    inputs = [
        data.part(variants=slice(7)).bed(tmp_path / "a"),
        data.part(shuffled, slice(7, 22)).vcf(tmp_path / "b.vcf"),
        data.part(shuffled[::-1], slice(22, None)).bed(tmp_path / "c"),
    ]
    options = "--drop-variables chromosome=2 --drop-variables position=305 --drop-samples family=f1"
    kept = data.part(np.arange(61) % 3 != 1, [j for j in range(30) if j // 10 != 1 and j != 3])
    assert_reads(kept, inputs, tmp_path, options, ranks=3)
    fewer = data.part(slice(60)).bed(tmp_path / "d")
    assert re.search("d.bed lacks 1 .*: p60", refusal("info", inputs[0], fewer))


@pytest.mark.parametrize(
    ("ending", "damage", "cause", "ranks"),
    [
        (".bed", lambda b: b[:-1], "has 482 bytes, but the 61 people .* 30 variants .* need 483", 1),
        (".bed", lambda b: b[:2] + b"\0" + b[3:], "sample-major", 1),
        (".bim", lambda b: b.replace(b"\t2905", b"\t29x5"), "line 30: the position '29x5'", 2),
        (".fam", lambda b: b.replace(b"p4 0", b"p4"), "line 5: it has 5 fields", 1),
    ],
)
def test_damaged_plink_files_are_refused(tmp_path, ending, damage, cause, ranks):
    bed = cohort().bed(tmp_path / "a")
    bed.with_suffix(ending).write_bytes(damage(bed.with_suffix(ending).read_bytes()))
    assert re.search(cause, refusal("info", bed, ranks=ranks))


def test_other_formats_are_refused_with_the_way_out(tmp_path):
    (tmp_path / "a.pgen").write_bytes(b"\x6c\x1b\x10" + bytes(20))
    (tmp_path / "b").write_bytes(b"\x14\0\0\0" * 4 + b"bgen" + bytes(4))
    assert "plink2 --pfile" in refusal("info", tmp_path / "a.pgen")
    assert "plink2 --bgen" in refusal("info", tmp_path / "b")


def test_no_output_replaces_a_bim_file(fitted):
    folder = fitted[2]
    assert "also an input" in refusal("convert", folder / "a", "-o", folder / "a.bim")


ODD_CALLS = [
    ["1", "5", ".", "A", "C,T", "GT:DS", "1|2:0.75,1", "0/2:0,1", "0/0:.,."],
    ["X", "7", "b", "G", "T", "GT:DS", "1:0.75", "0:0.125", ".:."],
    ["X", "9", "c", "G", "T", "GT:DS", "./1:1.5", "1/.:2", "1/1"],
]


@needs("bcftools")
def test_odd_calls_and_dosages_in_each_packing(tmp_path):
    plain = write_vcf(tmp_path / "a.vcf", "pqr", ODD_CALLS)
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_bytes()))
    subprocess.run(["bcftools", "view", "-Ob", "-o", tmp_path / "a.bcf", plain], check=True)
    calls = [[2, 1, 0], [2, 0, np.nan], [np.nan, np.nan, 2]]
    dosages = [[1.75, 1, 0], [1.5, 0.25, np.nan], [1.5, 2, 2]]
    for name, options, truth, ranks in [("a.gz", "", calls, 4), ("a.bcf", "", calls, 2), ("a.vcf", "DS", dosages, 1)]:
        x, variants, _ = read_back(tmp_path / name, tmp_path, options and "--dataset DS", ranks)
        np.testing.assert_array_equal(x.T, truth)
        assert variants == ["1:5:A:C,T", "b", "c"]


@pytest.mark.parametrize(
    ("call", "cause"), [("0/1/1", "call of 3 alleles"), ("0/2", "has allele 2"), ("0/1\t0/1", "it has 12 columns")]
)
def test_bad_calls_are_refused(tmp_path, call, cause):
    assert cause in refusal("info", write_vcf(tmp_path / "a", "pq", [["1", "5", "a", "A", "C", "GT", "0/0", call]]))


@needs("bgzip")
def test_a_vcf_that_is_cut_short_is_refused(tmp_path):
    text = cohort(61, 3000).vcf(tmp_path / "a").read_bytes()
    blocks = subprocess.run(["bgzip"], input=text, capture_output=True, check=True).stdout
    for content in (text[:-3], blocks[:-28], gzip.compress(text)[:-4]):
        (tmp_path / "a").write_bytes(content)
        done = spca("info", tmp_path / "a", code=2)
        assert re.fullmatch("spca: error: [^\n]*cut short[^\n]*\n", done.stderr)


def test_the_result_stores_the_variants_and_can_be_certified(fitted, tmp_path):
    data, result, folder = fitted
    for column, name in [(0, "chromosome"), (2, "position"), (3, "counted_allele"), (4, "other_allele")]:
        assert list(result[name].astype(str)) == list(data.variants[:, column])
    spca("certify", folder / "a.bed", "--result", folder / "result.h5", "--missing", "mean")


def other_cohort(data, result):
    """Reversed, with every other variant swapped, one used variant absent and one with other alleles."""
    absent, changed = np.flatnonzero(result["loadings"][0])[:2]
    other = data.part()
    other.x[:, ::2] = 2 - other.x[:, ::2]
    other.variants[::2, 3:] = ["G", "A"]
    other.variants[absent, 1] = "new"
    other.variants[changed, 3:] = ["A", "T"]
    return other.part(variants=slice(None, None, -1)), [absent, changed]


def test_another_cohort_is_matched_by_id_and_alleles(fitted, tmp_path):
    data, result, folder = fitted
    other, unmatched = other_cohort(data, result)
    arguments = ["--result", folder / "result.h5", "-o", tmp_path / "s.h5", "--missing", "mean"]
    done = spca("transform", other.bed(tmp_path / "b"), *arguments, ranks=3)
    x = data.x.copy()
    x[:, unmatched] = np.nan
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], expected_scores(result, x), atol=1e-10)
    flipped = len(set(range(0, 30, 2)) - set(unmatched))
    assert re.search(f"{flipped} have their alleles swapped.*1 are absent, and 1 have other.*; 2 of the", done.stderr)
    assert "lacks 1 of" in refusal("certify", tmp_path / "b", "--result", folder / "result.h5", "--missing", "mean")
    other.variants[:, 3:] = ["C", "T"]
    assert "none of the" in refusal("transform", other.bed(tmp_path / "b"), *arguments)


@pytest.mark.parametrize("options", ["--covariates sex,phenotype", "--no-center"])
def test_swapped_alleles_and_repeated_ids_change_no_score(tmp_path, options):
    data = cohort()
    data.variants[:10, 1] = "same"
    result = fit_file(data.bed(tmp_path / "a"), f"-k 20 -m 2 --missing mean {options}", tmp_path)
    swapped = replace(data, x=2 - data.x, variants=data.variants[:, [0, 1, 2, 4, 3]])
    bed = swapped.part(variants=slice(None, None, -1)).bed(tmp_path / "b")
    spca("transform", bed, "--result", tmp_path / "result.h5", "-o", tmp_path / "s.h5", "--missing", "mean")
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], result["scores"], atol=1e-10)


def plink_scores(result, source, folder):
    exported = summary("export", result, "--plink-score", folder / "w 1.tsv")
    words = shlex.split(exported["plink_command"].replace("--bfile COHORT", source))
    subprocess.run([*words, "--memory", "640", "--threads", "1"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "plink2.sscore", skiprows=1, dtype=str)[:, -2:].astype(float) + exported["shifts"]


@needs("plink2")
def test_plink2_gives_our_scores_for_a_few_people_with_swapped_alleles(fitted, tmp_path):
    data, result, folder = fitted
    replace(data, x=2 - data.x, variants=data.variants[:, [0, 1, 2, 4, 3]]).part(slice(9)).bed(tmp_path / "b")
    np.testing.assert_allclose(
        plink_scores(folder / "result.h5", "--bfile b", tmp_path), result["scores"][:9], atol=2e-4
    )


@needs("plink2")
def test_plink2_gives_our_scores_for_several_alleles(tmp_path):
    data = cohort()
    data.variants[::2, 3] = "A,T"
    vcf = data.vcf(tmp_path / "a.vcf")
    vcf.write_text(re.sub(r"(?m)^.*\tA,T\t.*$", lambda line: line[0].replace("1/1", "1/2"), vcf.read_text()))
    result = fit_file(vcf, "-k 20 -m 2 --missing mean", tmp_path)
    np.testing.assert_allclose(
        plink_scores(tmp_path / "result.h5", "--vcf a.vcf", tmp_path), result["scores"], atol=2e-4
    )


def test_only_genotypes_have_weights_for_plink2(tmp_path):
    np.save(tmp_path / "x.npy", np.nan_to_num(cohort().x))
    fit_file(tmp_path / "x.npy", "-k 2", tmp_path)
    assert "not a result of genotypes" in refusal("export", tmp_path / "result.h5", "--plink-score", tmp_path / "w")


def test_the_report_draws_the_genome_and_colours_people(fitted, tmp_path):
    folder = fitted[2]
    (tmp_path / "t.tsv").write_text("FID\tIID\tland\n" + "".join(f"f\tp{i}\tL{i % 3}\n" for i in range(70, -1, -1)))
    pages = []
    for options in (["land", "--annotations", tmp_path / "t.tsv"], ["family"]):
        spca("report", folder / "result.h5", "-o", tmp_path / "r.html", "--color-by", *options)
        pages.append((tmp_path / "r.html").read_text())
    drawings = re.findall('<svg class="genome".*?</svg>', pages[0])
    assert [re.findall("<title>(.*?)</title>", drawing) for drawing in drawings] == [["chr1", "chr2", "chr10"]] * 2
    by_land, by_family = (re.findall('<circle [^>]*opacity="0.8"', page) for page in pages)
    assert len(by_land) == 61
    assert by_land == by_family

"""Options, messages, HDF5 input and the safety of outputs."""

import re
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
from harness import assert_same_loadings, correlated, fit, fit_file, load, refusal, save, spca, summary


@pytest.fixture(name="data")
def data_file(tmp_path):
    return save(tmp_path / "data.h5", correlated(6, 10))


def test_lone_processes_run_side_by_side():
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: spca("--version").stdout, range(100)))) == 1


def test_every_command_has_help_with_examples():
    listing = spca("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    for name in [line.split()[0] for line in listing.splitlines()]:
        assert f"spca {name} " in spca(name, "--help").stdout.split("Examples:")[1]
    assert spca("--version", ranks=2).stdout.count("spca ") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "set the sparsity"),
        ("-k 2 --gamma 0.1", "set the sparsity"),
        ("-k 0", "at least 1"),
        ("-k 11", "10 variables"),
        ("-k 2.5", "whole number"),
        ("-k 2,3 -m 3", "2 values"),
        ("-k 2 -k 3", "twice"),
        ("-k 2 -m 6", "rank 5"),
        ("--gamma 1", "[0, 1)"),
        ("--gamma nan", "takes a number"),
        ("-k 2 --method best", "choose from"),
        ("-k 2 --weights 1", "cannot honour --weights"),
        ("--gamma 0.1 --starts 3", "cannot honour --starts"),
        ("-k 2 --card 3", "unrecognised"),
        ("-k 2 --dataset Y", "one of: X"),
        ("-k 2 --config absent.ini", "absent.ini"),
        ("-k 2 more.h5", "cannot read more.h5"),
    ],
)
def test_bad_options_get_one_message(tmp_path, data, options, cause):
    assert cause in refusal("fit", data, "-o", tmp_path / "out.h5", *options.split())


def test_a_fault_on_the_last_rank_leaves_the_earlier_output(tmp_path):
    x = correlated(6, 9)
    x[4, 8] = np.inf
    output = tmp_path / "out.h5"
    output.write_text("earlier")
    assert "sample 4 of variable 8" in refusal("fit", save(tmp_path / "x.h5", x), "-k", 2, "-o", output, ranks=3)
    assert output.read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.h5", "x.h5"]


def test_bad_outputs_are_refused_before_the_input_is_read(tmp_path, data):
    (tmp_path / "link.h5").symlink_to(data)
    assert "also an input" in refusal("fit", data, "-k", 2, "-o", tmp_path / "link.h5")
    assert "cannot write" in refusal("fit", "absent.h5", "-k", 2, "-o", tmp_path / "absent/out.h5", ranks=2)
    assert "not a plain file" in refusal("fit", data, "-k", 2, "-o", tmp_path)


def test_an_empty_name_is_refused(tmp_path, data):
    for words in (["info", ""], ["fit", data, "", "-k", 2, "-o", tmp_path / "out.h5"]):
        assert "empty" in refusal(*words, ranks=2)


def test_truncated_and_degenerate_inputs(tmp_path, data):
    data.write_bytes(data.read_bytes()[:-100])
    assert "whole" in refusal("info", data, ranks=2)
    for matrix, cause in [(np.ones((4, 3)), "constant"), (np.ones((1, 3)), "two samples"), (np.ones((0, 3)), "empty")]:
        assert cause in refusal("fit", save(data, matrix), "-k", 1, "-o", tmp_path / "out.h5")


@pytest.mark.parametrize(
    ("dtype", "layout"),
    [
        ("u1", {}),
        ("i1", {"chunks": (3, 7), "compression": "gzip"}),
        (">i2", {}),
        ("<u2", {"chunks": (1, 50)}),
        (">u4", {"chunks": (9, 1), "compression": "gzip", "shuffle": True}),
        ("i8", {}),
        ("f2", {}),
        (">f4", {}),
    ],
)
def test_any_type_layout_and_orientation_reads_alike(tmp_path, dtype, layout):
    x = np.random.default_rng(0).integers(0, 100, size=(50, 70))
    plain = fit(tmp_path, x.astype(float), "-k 5")
    assert_same_loadings(fit_file(save(tmp_path / "a.h5", x.astype(dtype), **layout), "-k 5", tmp_path, 3), plain)
    turned = save(tmp_path / "b.h5", x.T.astype(dtype), [f"g{i}" for i in range(70)], **layout)
    result = fit_file(turned, "-k 5 --samples-in columns", tmp_path, 2)
    assert_same_loadings(result, plain)
    assert result["variable_names"][69] == b"g69"


def test_a_matrix_of_many_tiles_reads_whole(tmp_path):
    x = np.random.default_rng(0).normal(size=(70, 5000))
    np.testing.assert_allclose(fit(tmp_path, x, "-k 1", ranks=2)["center"], x.mean(axis=0), atol=1e-14)


def test_the_only_matrix_is_found_and_two_are_ambiguous(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w", userblock_size=512) as file:
        file["run/counts"] = np.arange(6).reshape(2, 3)
        file["run/variable_names"] = np.array([b"a", b"b", b"c"])
    info = summary("info", tmp_path / "x.h5", ranks=2)
    assert (info["samples"], info["nonzeros"], info["sum_of_squares"], info["variable_names"]) == (
        2,
        5,
        55,
        list("abc"),
    )
    with h5py.File(tmp_path / "x.h5", "a") as file:
        file["other"] = np.eye(2)
    assert "other, run/counts" in refusal("info", tmp_path / "x.h5")


def test_the_command_line_wins_over_a_configuration_file(tmp_path, data):
    (tmp_path / "run.ini").write_text("# a comment\r\ncardinality = 3\r\ncomponents = 2\r\nscale = true\r\n")
    report = summary("fit", data, "--config", tmp_path / "run.ini", "-k", 4, "-o", tmp_path / "out.h5", ranks=2)
    assert [component["cardinality"] for component in report["components"]] == [4, 4]
    assert report["total_variance"] == pytest.approx(10)


def test_names_cannot_steer_the_terminal(tmp_path):
    result = fit(tmp_path, correlated(5, 2), "-k 2", names=["\x1b[2Jé", "two\nlines"])
    assert "\\x1b[2Jé" in result["stdout"]
    assert "two\\x0alines" in result["stdout"]


def test_generated_data_is_the_same_on_any_ranks_and_its_truth_is_recovered(tmp_path):
    for ranks in (1, 3):
        spca(
            "generate",
            "planted",
            "--samples",
            120,
            "--variables",
            400,
            "-k",
            8,
            "-m",
            2,
            "-o",
            tmp_path / f"{ranks}.h5",
            ranks=ranks,
        )
    data = load(tmp_path / "1.h5")
    np.testing.assert_array_equal(data["X"], load(tmp_path / "3.h5")["X"])
    result = fit_file(tmp_path / "3.h5", "-k 8 -m 2", tmp_path)
    np.testing.assert_array_equal(result["loadings"] != 0, data["true_loadings"] != 0)


def test_the_help_of_fit_is_short_and_names_every_option():
    short, whole = spca("fit", "--help").stdout, spca("fit", "--help", "--verbose").stdout
    assert len(short.splitlines()) <= 50 and short.index("Examples:") < short.index("Options:")
    assert set(re.findall(r"--[\w-]+", short)) == set(re.findall(r"--[\w-]+", whole)) - {"--version"}

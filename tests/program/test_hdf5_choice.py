"""Which matrix of an HDF5 file is read, and the conventions of netCDF and loom."""

import h5py
import numpy as np
import pytest
from harness import read_back, refusal, save, spca, summary

X = np.arange(12.0).reshape(3, 4) ** 2
NETCDF = {"_NCProperties": np.bytes_("version=2")}


def write(path, contents, **attributes):
    with h5py.File(path, "w") as file:
        file.update(contents)
        file.attrs.update(attributes)
    return path


def test_the_dataset_that_was_read_is_always_named(tmp_path):
    plain = spca("fit", save(tmp_path / "x.h5", X), "-k", 2, "-o", tmp_path / "r.h5", ranks=2).stderr
    assert "read 'X' in" in plain
    assert "warning" not in plain
    labels = {"ages": [1, 2, 3], "edges": np.arange(5), "names": np.full((4, 9), b"a"), "version": 2}
    path = write(tmp_path / "y.h5", {"run/counts": X, **labels})
    assert "warning: 'run/counts' in" in spca("info", path, "--quiet").stderr
    assert summary("info", path, ranks=2)["dataset"] == "run/counts"
    assert "warning" not in spca("info", path, "--dataset", "run/counts").stderr


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"images": np.ones((3, 5, 6))}, "'images' has 3 dimensions (3 x 5 x 6)"),
        ({"waves": np.ones((3, 5), complex)}, "'waves' does not hold real numbers"),
        ({"table": np.zeros(3, "f8,f8")}, "'table' does not hold real numbers"),
        ({"flat": np.ones(30)}, "'flat' is a list of 30"),
        ({"s/indptr": [0, 1], "s/indices": [0], "s/data": [1.0]}, "'s' is a group"),
        ({"counts": h5py.ExternalLink("gone.h5", "/X")}, "link to '/X' in gone.h5"),
        ({"counts": h5py.SoftLink("/gone")}, "link to '/gone'"),
        ({"run": h5py.ExternalLink("other.h5", "/")}, "'run' is a link to a group"),
    ],
)
def test_labels_are_not_read_in_place_of_other_data(tmp_path, other, cause):
    save(tmp_path / "other.h5", X)
    path = write(tmp_path / "x.h5", {"labels": X, **other})
    message = refusal("info", path)
    assert cause in message
    assert message.endswith("one of: images, labels" if "images" in other else "one of: labels")
    assert summary("info", path, "--dataset", "labels")["sum"] == X.sum()


@pytest.mark.parametrize("name", ["X", "counts"])
def test_an_object_that_hdf5_cannot_open_is_reported(tmp_path, name):
    path = write(tmp_path / "x.h5", {"labels": X, name: np.ones((3, 9))})
    with h5py.File(path) as file:
        header = h5py.h5o.get_info(file[name].id).addr
    with open(path, "r+b") as file:
        file.seek(header)
        file.write(b"\x09")  # The version of the object's header.
    assert f"'{name}' is damaged, or needs a later HDF5" in refusal("info", path, ranks=2)
    assert spca("convert", path, "--dataset", "labels", "-o", tmp_path / "y.h5")


@pytest.mark.parametrize(("name", "role"), [("time_bnds", "bounds"), ("X", "coordinates")])
def test_what_describes_another_variable_is_not_guessed(tmp_path, name, role):
    with h5py.File(write(tmp_path / "x.nc", {name: X, "time": np.ones(3)}, **NETCDF), "a") as file:
        file["time"].attrs[role] = name
        file["time"].make_scale()
        file[name].dims[0].attach_scale(file["time"])
    assert f"'{name}' holds the {role} of 'time'" in refusal("info", tmp_path / "x.nc")


def test_a_matlab_matrix_is_guessed_beside_text_and_not_beside_a_cube(tmp_path):
    with h5py.File(write(tmp_path / "x.mat", {"A": X.T, "note": np.ones((80, 1), "u2")}), "a") as file:
        file["A"].attrs["MATLAB_class"], file["note"].attrs["MATLAB_class"] = np.bytes_("double"), np.bytes_("char")
    assert summary("info", tmp_path / "x.mat")["dataset"] == "A"
    with h5py.File(tmp_path / "x.mat", "a") as file:
        file.create_dataset("B", data=np.ones((2, 3, 4))).attrs["MATLAB_class"] = np.bytes_("double")
    assert "'B' has 3 dimensions" in refusal("info", tmp_path / "x.mat")


@pytest.mark.parametrize("attributes", [NETCDF, {}])
def test_lists_called_obs_and_var_do_not_make_anndata(tmp_path, attributes):
    path = write(tmp_path / "x.nc", {"obs": np.arange(3), "var": np.arange(4), "value": X}, **attributes)
    found = summary("info", path)
    assert (found["format"], found["sum"]) == ("netCDF-4" if attributes else "HDF5", X.sum())


def netcdf_row(folder, stored, dtype, **attributes):
    with h5py.File(write(folder / "x.nc", {"X": np.array([stored, stored], dtype)}, **NETCDF), "a") as file:
        file["X"].attrs.update(attributes)
    return read_back(folder / "x.nc", folder)[0][0]


@pytest.mark.parametrize(
    ("dtype", "fill"),
    [("i2", -32767), ("u2", 65535), ("i4", 1 - 2**31), ("u4", 2**32 - 1), ("i8", 2 - 2**63), ("u8", 2**64 - 2)],
)
def test_default_fill_values_are_missing(tmp_path, dtype, fill):
    np.testing.assert_array_equal(netcdf_row(tmp_path, [7, fill], dtype), [7, np.nan])
    own = {"_FillValue": np.array(7, dtype)}
    np.testing.assert_array_equal(netcdf_row(tmp_path, [7, fill], dtype, **own), [np.nan, float(fill)])


def test_default_fill_values_of_a_file_without_netcdfs_mark(tmp_path):
    with h5py.File(tmp_path / "x.nc", "w") as file:
        file.create_dataset("X", (2, 2), "i4", fillvalue=1 - 2**31)[0] = 5
        file.create_dataset("time", data=[1, 2]).make_scale()
        file["X"].dims[0].attach_scale(file["time"])
    assert summary("info", tmp_path / "x.nc")["missing"] == 2
    assert summary("info", save(tmp_path / "x.h5", np.full((2, 2), 65535, "u2")))["missing"] == 0


@pytest.mark.parametrize(
    ("dtype", "attributes", "stored", "values"),
    [
        ("i2", {"valid_min": np.int16(0)}, [-1, 0, 9], [np.nan, 0, 9]),
        ("i2", {"valid_min": 0.5, "valid_max": np.int16(8)}, [0, 1, 8, 9], [np.nan, 1, 8, np.nan]),
        ("i2", {"scale_factor": 2.0, "valid_min": np.int16(3), "valid_max": 8.0}, [2, 3, 4, 5], [np.nan, 6, 8, np.nan]),
        ("i2", {"scale_factor": -2.0, "valid_min": -4.0}, [-9, 2, 3], [18, -4, np.nan]),
        (
            "i2",
            {"scale_factor": np.float32(0.01), "add_offset": np.float32(280), "valid_range": np.float32([150.1, 400])},
            [-12991, -12990, 12000, 12001],
            [np.nan, 150.1, 400, np.nan],
        ),
        ("u1", {"valid_min": np.uint8(1)}, [0, 1, 255], [np.nan, 1, 255]),
        ("f4", {"valid_max": 0.1}, [0.1, 0.2], [0.1, np.nan]),
    ],
)
def test_valid_limits_apply_in_their_own_units(tmp_path, dtype, attributes, stored, values):
    np.testing.assert_allclose(netcdf_row(tmp_path, stored, dtype, **attributes), values, rtol=1e-6)


def test_an_attribute_that_cannot_be_applied_is_reported(tmp_path):
    netcdf_row(tmp_path, [1, 2], "i2", valid_range="0, 100")
    assert "valid_range of 'X'" in spca("info", tmp_path / "x.nc").stderr


def test_loom_names_lose_their_escapes(tmp_path):
    genes = np.array(["TNF-&#945;", "&#x20AC;&#128512;", "a&amp;lt;&gt;", "R&D;&#0;&#xD800;&#;&"], "S")
    cells = np.array(["&#233;", "b", "c"], "S")
    path = write(tmp_path / "x.loom", {"matrix": X.T, "row_attrs/Gene": genes, "col_attrs/CellID": cells})
    _, names, samples = read_back(path, tmp_path, ranks=2)
    assert (names, samples) == (["TNF-α", "€😀", "a&lt;>", "R&D;&#0;&#xD800;&#;&"], ["é", "b", "c"])

    with h5py.File(path, "a") as file:
        file["col_attrs/kind"] = np.array(["&#947;&#948; T", "B", "B"], "S")
    spca("fit", path, "-k", 2, "-m", 2, "-o", tmp_path / "r.h5")
    spca("report", tmp_path / "r.h5", "--color-by", "kind", "-o", tmp_path / "r.html")
    assert ">γδ T<" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("content", "legend"),
    [
        ({"obs/g/codes": [0, 1, -1], "obs/g/categories": np.array(["NA", "EU"], "S")}, {"NA", "EU", "missing"}),
        ({"obs/g": [0, 1, 1], "obs/__categories/g": np.array(["NA", "EU"], "S")}, {"NA", "EU"}),
        ({"g": np.array(["NA", "EU", "EU"], "S")}, {"NA", "EU"}),
        ({"g": [1, np.nan, 2]}, {"missing"}),
        ('g\n"NA"\n"EU"\nNA\n', {"NA", "EU", "missing"}),
        ('g\n"NA"\n"1"\n"2"\n', {"missing"}),
    ],
)
def test_a_class_may_be_called_na(tmp_path, content, legend):
    path = tmp_path / "annotations"
    path.write_text(content) if isinstance(content, str) else write(path, content)
    spca("fit", save(tmp_path / "x.h5", X), "-k", 2, "-m", 2, "-o", tmp_path / "r.h5")
    done = spca("report", tmp_path / "r.h5", "--color-by", "g", "--annotations", path, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert {word for word in ("NA", "EU", "nan", "missing") if f">{word}<" in page} == legend
    assert ("taken as missing" in done.stderr) == (isinstance(content, str) and "EU" in content)

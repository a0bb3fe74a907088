"""Classic netCDF, fields of three or more dimensions, and their maps. netCDF4-python and SciPy write the files."""

import base64
import re
import struct
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
from harness import fit_file, load, read_back, refusal, spca, summary
from test_report import Page

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
GRID = {"time": np.arange(6.0), "lat": np.float32([10.1, 0, -10.1]), "lon": np.float32([0, 22.5, 45, 67.5])}
CELLS = [f"lat={lat} lon={lon}" for lat in ("10.1", "0", "-10.1") for lon in ("0", "22.5", "45", "67.5")]
DAYS = {"units": "days since 1999-12-30"}
GREY, PALE = (176, 176, 176), (250, 250, 246)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype("f4")


def write(path, coordinates, variables, kind="NETCDF4", time=DAYS, **storage):
    """A coordinate is a list or a length. A variable is its dimensions, its stored values and its attributes."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, values in coordinates.items():
            is_unlimited = name == "time" == next(iter(coordinates))
            file.createDimension(name, None if is_unlimited else values if np.isscalar(values) else len(values))
            if not np.isscalar(values):
                file.createVariable(name, values.dtype, name)[:] = values
                file[name].setncatts(time if name == "time" else {})
        for name, (dimensions, values, attributes) in variables.items():
            others = {key: value for key, value in attributes.items() if key != "_FillValue"}
            fill = attributes.get("_FillValue")
            variable = file.createVariable(name, values.dtype, dimensions.split(), fill_value=fill, **storage)
            variable[:] = values
            variable.setncatts(others)
    return path


def field(path, values, kind="NETCDF4", grid=GRID, **attributes):
    return write(path, grid, {"tas": (" ".join(grid), values, attributes)}, kind)


@pytest.mark.parametrize(("kind", "ranks"), list(zip([*CLASSIC, "NETCDF4"], [1, 3, 1, 3])))
def test_a_packed_field_is_named_and_loses_its_empty_cells(tmp_path, kind, ranks):
    stored = (1000 * noise(6, 3, 4)).astype("i2")
    stored[:, 0, 1] = stored[:5, 2, 2] = -9999
    stored[:, 1, 3] = 30000
    packing = {"_FillValue": -9999, "scale_factor": 0.01, "add_offset": 280.0, "valid_max": np.int16(20000)}
    path = field(tmp_path / "x.nc", stored, kind, **packing)
    with netCDF4.Dataset(path) as file:
        truth = file["tas"][:].filled(np.nan).reshape(6, 12)
    x, names, samples = read_back(path, tmp_path, ranks=ranks)
    np.testing.assert_allclose(x, np.delete(truth, [1, 7], axis=1), rtol=1e-14)
    assert names == list(np.delete(CELLS, [1, 7]))
    assert samples[:3] == ["1999-12-30", "1999-12-31", "2000-01-01"]


@pytest.mark.parametrize(
    ("order", "kind", "storage"),
    [
        ("time level lat lon", "NETCDF4", {"zlib": True, "chunksizes": (7, 2, 16, 30)}),
        ("level time lat lon", "NETCDF4", {"zlib": True, "chunksizes": (1, 50, 20, 70)}),
        ("level lat time lon", CLASSIC[1], {}),
        ("level lat lon time", "NETCDF4", {"chunksizes": (2, 9, 9, 11)}),
        ("level lat lon time", CLASSIC[0], {}),
    ],
)
def test_time_may_stand_anywhere_in_a_field_of_many_tiles(tmp_path, order, kind, storage):
    axes = {
        "time": np.arange(90.0),
        "level": np.int32([850, 500, 200]),
        "lat": np.arange(61.0),
        "lon": np.arange(101.0),
    }
    values = noise(90, 3, 61, 101)
    values[:, :, 5:30, 40:] = values[:-1, 1, 50] = values[1:, 2, 60] = np.nan
    stored = values.transpose([list(axes).index(name) for name in order.split()])
    coordinates = {name: axes[name] for name in order.split()}
    path = write(tmp_path / "x.nc", coordinates, {"u": (order, stored, {})}, kind, **storage)
    x, names, _ = read_back(path, tmp_path, "--drop-variables level=850 --keep-samples month=1,3", ranks=3)
    has_values = ~np.isnan(values[:, 1:]).all(axis=0)
    assert x.dtype == np.float32
    np.testing.assert_array_equal(x, values[np.r_[2:33, 62:90], 1:][:, has_values])
    assert (names[0], names[-1]) == ("level=500 lat=0 lon=0", "level=200 lat=60 lon=100")


def test_cells_are_chosen_by_coordinate_or_by_name(tmp_path):
    path = field(tmp_path / "x.nc", noise(6, 3, 4))
    assert read_back(path, tmp_path, "--keep-variables lat=10.1 --drop-variables lon=0,45")[1] == CELLS[1:4:2]
    assert summary("info", path, "--keep-variables", f"{CELLS[1]},{CELLS[6]}")["variables"] == 2


@pytest.mark.parametrize(
    ("units", "calendar", "times"),
    [
        ("hours since 1-1-1 00:00:0.0", "standard", [17067072, 17067078]),
        ("seconds since 1970-01-01T12:00:00Z", "proleptic_gregorian", [-1, 1e9]),
        ("days since 1850-01-01", "noleap", [59, 36499.5]),
        ("days since 1850-01-01", "360_day", [59, 36499]),
    ],
)
def test_samples_are_named_by_their_dates(tmp_path, units, calendar, times):
    grid = {**GRID, "time": np.float64(times)}
    variables = {"tas": ("time lat lon", noise(2, 3, 4), {})}
    path = write(tmp_path / "x.nc", grid, variables, time={"units": units, "calendar": calendar})
    for name, date in zip(read_back(path, tmp_path)[2], netCDF4.num2date(times, units, calendar)):
        assert name + "0000-00-00T00:00:00"[len(name) :] == date.isoformat()


@pytest.mark.parametrize("units", ["months since 2000-01-01", "days since 2000-01-01 00:00 -06:00"])
def test_times_without_a_plain_meaning_stay_numbers(tmp_path, units):
    path = write(tmp_path / "x.nc", GRID, {"tas": ("time lat lon", noise(6, 3, 4), {})}, time={"units": units})
    assert read_back(path, tmp_path)[2] == list("012345")


@pytest.mark.parametrize("kind", [CLASSIC[0], "NETCDF4"])
def test_only_a_files_one_data_variable_is_read_unasked(tmp_path, kind):
    grid = {**GRID, "two": 2}
    variables = {
        "area": ("lat lon", noise(3, 4), {}),
        "flags": ("time lat lon", noise(6, 3, 4), {}),
        "tas": ("time lat lon", noise(6, 3, 4), {"cell_measures": "area: area", "ancillary_variables": "flags"}),
        "time_bnds": ("time two", noise(6, 2), {}),
    }
    done = spca("info", write(tmp_path / "x.nc", grid, variables, kind))
    assert "'tas'" in done.stderr
    assert "warning" not in done.stderr
    variables["mask"] = ("lat lon", noise(3, 4), {})
    assert "warning: 'tas' in" in spca("info", write(tmp_path / "x.nc", grid, variables, kind)).stderr
    for dimensions, values in [("time lat lon", noise(6, 3, 4)), ("time lat", noise(6, 3))]:
        path = write(tmp_path / "x.nc", grid, {**variables, "pr": (dimensions, values, {})}, kind)
        assert re.search("one of: .*pr, tas", refusal("info", path))


@pytest.mark.parametrize("variables", [1, 2])
def test_a_classic_file_that_is_cut_short_is_refused(tmp_path, variables):
    values = (100 * noise(5, 3)).astype("i2")
    with scipy.io.netcdf_file(tmp_path / "x.nc", "w") as file:
        file.createDimension("time", None)
        file.createDimension("station", 3)
        for name in "XY"[:variables]:
            file.createVariable(name, "h", ("time", "station"))[:] = values
    # The netCDF library would take this name for an address.
    odd = (tmp_path / "x.nc").rename(tmp_path / "file:x.nc#mode=zarr")
    spca("convert", odd.name, "-o", "x.h5", cwd=tmp_path)
    np.testing.assert_array_equal(load(tmp_path / "x.h5")["X"], values)
    for length, ranks in [(odd.stat().st_size - 3, 3), (30, 1)]:
        (tmp_path / "cut.nc").write_bytes(odd.read_bytes()[:length])
        assert "cut short" in refusal("info", tmp_path / "cut.nc", ranks=ranks)


def test_fields_without_values_are_refused_at_once(tmp_path):
    assert "every value" in refusal("info", field(tmp_path / "x.nc", np.full((6, 3, 4), np.nan)), ranks=3)
    for shape, cause in [((0, 3, 4), "is empty"), ((10**6, 10**4, 10**4), "never written")]:
        with h5py.File(tmp_path / "x.h5", "w") as file:
            file.create_dataset("X", shape, "f4", chunks=(1, 3, 4), maxshape=(None, *shape[1:]), fillvalue=np.nan)
        assert cause in refusal("info", tmp_path / "x.h5")


@pytest.mark.parametrize("kind", ["C", "F", "HDF5"])
def test_arrays_without_coordinates_go_by_their_indices(tmp_path, kind):
    values = (100 * noise(5, 2, 3, 4)).astype(">i4")
    path = tmp_path / "x.npy"
    if kind == "HDF5":
        with h5py.File(path, "w") as file:
            file["images"] = values
    else:
        np.save(path, np.asarray(values, order=kind))
    x, names, samples = read_back(path, tmp_path, ranks=3)
    np.testing.assert_array_equal(x, values.reshape(5, 24))
    assert (names[13], samples) == ("dim1=1 dim2=0 dim3=1", None)


def test_a_result_applies_to_a_file_with_other_empty_cells(tmp_path):
    first, second = noise(2, 6, 3, 4)
    first[:, 0, 0] = second[:, 2, 3] = np.nan
    result = fit_file(field(tmp_path / "a.nc", first), "-k 11", tmp_path)
    other = field(tmp_path / "b.nc", second, CLASSIC[0])
    spca("transform", other, "--result", tmp_path / "result.h5", "--missing", "mean", "-o", tmp_path / "s.h5", ranks=3)
    centred = np.nan_to_num(second.reshape(6, 12) - first.reshape(6, 12).mean(axis=0))[:, 1:]
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], centred @ result["loadings"].T, atol=1e-5)


def pixels_of(png):
    width, height = struct.unpack(">II", png[16:24])
    palette = np.frombuffer(png[png.index(b"PLTE") + 4 : png.index(b"IDAT") - 8], "u1").reshape(-1, 3)
    rows = np.frombuffer(zlib.decompress(png[png.index(b"IDAT") + 4 :]), "u1").reshape(height, width + 1)
    return palette[rows[:, 1:]]


def maps_of(path, options, folder):
    fit_file(path, options, folder)
    spca("report", folder / "result.h5", "--no-dense-pca", "-o", folder / "report.html")
    html = (folder / "report.html").read_text()
    return html, [pixels_of(base64.b64decode(text)) for text in re.findall(r'image/png;base64,([^"]*)', html)]


def where(pixels, *colors):
    return np.argwhere(np.any([(pixels == color).all(axis=2) for color in colors], axis=0)).tolist()


def test_a_map_has_north_up_and_unbroken_longitudes(tmp_path):
    values = noise(6, 2, 4, 4) / 100
    values[:, 1, 3, 0] = 2 * np.arange(6)
    values[:, 1, 0, 2] = -np.arange(6)
    values[:, :, 1] = np.nan
    grid = {
        "time": GRID["time"],
        "level": np.array(["a", "<b>&amp;"], object).astype(str),
        "lat": np.float32([0, 10, 20, 30]),
        "lon": np.float32([0, 10, 340, 350]),
    }
    html, [pixels] = maps_of(field(tmp_path / "x.nc", values, grid=grid), "-k 2", tmp_path)
    assert where(pixels, GREY) == [[2, column] for column in range(4)]
    assert len(where(pixels, PALE)) == 10
    assert pixels[0, 2, 0] > pixels[0, 2, 2]
    assert pixels[3, 0, 2] > pixels[3, 0, 0]
    assert {"lat", "lon", "340", "0", "level=<b>&amp;", "left out"} <= set(Page(html).texts["map"])


def test_a_curvilinear_grid_is_drawn_by_its_indices(tmp_path):
    values = noise(6, 3, 4)
    values[:, 0, 1] = np.nan
    variables = {
        "sst": ("time j i", values, {"coordinates": "lat lon"}),
        "lat": ("j i", np.float32([[50.5] * 4, [40] * 4, [30] * 4]), {}),
        "lon": ("j i", np.float32([[1, 1, 2, 3]] * 3), {}),
    }
    _, [pixels] = maps_of(write(tmp_path / "x.nc", {"time": 6, "j": 3, "i": 4}, variables), "-k 2", tmp_path)
    assert load(tmp_path / "result.h5")["variable_names"][0] == b"j=0 i=0 (lat=50.5 lon=1)"
    assert where(pixels, GREY) == [[0, 1]]


def test_the_page_stays_small_for_a_fine_grid(tmp_path):
    grid = {"time": np.arange(3.0), "lat": np.linspace(90, -90, 361), "lon": np.arange(720) / 2}
    path = field(tmp_path / "x.nc", noise(3, 361, 720), grid=grid)
    html, [pixels] = maps_of(path, "-k 50000 --method threshold", tmp_path)
    assert pixels.shape == (110, 160, 3)
    assert len(html) < 60_000

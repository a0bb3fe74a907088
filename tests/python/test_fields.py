"""Fields from xarray and from files: areas, seasons, regions, and the way back to a grid."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from eofs.standard import Eof
from harness import correlated, fit_file, load, real_data, refusal, summary
from harness import spca as program

import spca

pytestmark = pytest.mark.filterwarnings("ignore::spca.SpcaWarning")
WAYS = [("columns", 1), ("columns", 3), ("tall", 2), ("tall", 4)]


@pytest.fixture
def field():
    """It has seasons, a trend, and land in its first row."""
    times = pd.date_range("1990-01-01", periods=60, freq="MS")
    values = correlated(60, 24) + 5 * np.outer(np.cos(times.month), np.arange(24) % 5) + np.arange(60)[:, None] / 9
    values[:, :2] = np.nan
    coordinates = {"time": times, "lat": [90, 60, 30.5, 0], "lon": np.arange(0, 360, 60.0)}
    return xr.DataArray(values.reshape(60, 4, 6), coordinates, name="z")


def written(field, folder, **options):
    field.to_netcdf(folder / "z.nc", **options)
    return folder / "z.nc"


def weighted_anomalies(field):
    days = (field.time - field.time[0]).dt.days.values
    design = np.column_stack([np.eye(12)[field.time.dt.month - 1], days])
    values = (field * np.sqrt(np.cos(np.radians(field.lat)))).values.reshape(60, -1)[:, 2:]
    return values - design @ np.linalg.lstsq(design, values)[0]


@pytest.mark.parametrize(("route", "ranks"), WAYS)
def test_areas_seasons_and_a_trend_are_numpys(field, tmp_path, route, ranks):
    path = written(field, tmp_path)
    result = fit_file(
        path, f"--area-weights --anomalies --covariates time --gamma 0 -m 2 --route {route}", tmp_path, ranks
    )
    truth = weighted_anomalies(field)
    np.testing.assert_allclose(result["explained_variance"], np.linalg.eigvalsh(np.cov(truth.T))[:-3:-1], 1e-6)
    np.testing.assert_allclose(result["scores"], truth @ result["loadings"].T, atol=1e-7)
    program(
        "transform",
        path,
        "--keep-samples",
        "time=1993-02..",
        "--result",
        tmp_path / "result.h5",
        "-o",
        tmp_path / "s.h5",
    )
    np.testing.assert_allclose(load(tmp_path / "s.h5")["scores"], result["scores"][37:], atol=1e-7)
    again = summary("certify", path, "--result", tmp_path / "result.h5", "--time-limit", 0)
    assert again["total_variance"] == pytest.approx(result["total_variance"])


def test_the_shares_of_a_real_field_are_those_of_eofs(tmp_path):
    path = real_data("bench/height_500hpa.nc")
    height = next(array for array in xr.load_dataset(path).data_vars.values() if array.ndim > 2).squeeze()
    weights = np.sqrt(np.cos(np.radians(height.latitude.values.astype(float))).clip(0, 1))[:, None]
    truth = Eof(height.values.astype(float), weights=weights).varianceFraction(4)
    result = fit_file(path, "--gamma 0 -m 4 --area-weights", tmp_path, 3)
    np.testing.assert_allclose(result["explained_variance_ratio"], truth, 1e-6)
    assert round(100 * truth[0], 1) == 40.7


def test_the_misleading_defaults_name_their_options(field, tmp_path):
    said = "".join(fit_file(written(field, tmp_path), "-k 3 --covariates month", tmp_path, 2)["warnings"])
    assert "--area-weights" in said and "--anomalies" in said
    said = "".join(fit_file(written(field, tmp_path), "-k 3 --keep-variables lat=..40", tmp_path)["warnings"])
    assert "--area-weights" not in said


@pytest.mark.parametrize(
    ("option", "pattern", "count"),
    [
        ("variables", "lat=30.5..60", 12),
        ("variables", "latitude=..0,90", 10),
        ("variables", "lon=-60..0", 7),
        ("variables", "lon=240..60&lat=0..60", 12),
        ("variables", "lon=-180..180", 22),
        ("samples", "time=1991..1992", 24),
        ("samples", "time=1990-03-01..1990-05", 3),
        ("samples", "month=12..2&year=..1991", 6),
    ],
)
def test_ranges_and_conditions(field, tmp_path, option, pattern, count):
    assert summary("info", written(field, tmp_path), f"--keep-{option}", pattern)[option] == count


@pytest.mark.parametrize(
    ("pattern", "words"),
    [("lat=60..30", "write 30..60"), ("lat=0&lat=60", "none meets all"), ("lat=0&depth=5", "'depth' names no")],
)
def test_a_condition_that_cannot_hold_is_refused(field, tmp_path, pattern, words):
    assert words in refusal("info", written(field, tmp_path), "--keep-variables", pattern, ranks=2)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_a_data_array_and_its_file_give_the_same_maps(field, tmp_path, calendar):
    field["time"] = xr.date_range("1990-01-01", periods=60, freq="ME", calendar=calendar)
    fit_file(written(field, tmp_path), "-k 5 -m 2 --area-weights --anomalies", tmp_path, 3)
    program("export", tmp_path / "result.h5", "--netcdf", tmp_path / "maps.nc", ranks=2)
    exported = xr.load_dataset(tmp_path / "maps.nc")
    model = spca.SparsePCA(2, cardinality=5, area_weights=True, anomalies=True).fit(
        field.transpose("lat", "time", "lon")
    )
    own = pickle.loads(pickle.dumps(model)).to_xarray()
    xr.testing.assert_allclose(own.loadings, exported.loadings)
    xr.testing.assert_equal(own.loadings.isnull().any("component"), field.isnull().all("time"))
    np.testing.assert_allclose(own.scores, exported.scores, atol=1e-9)
    assert list(exported.time.dt.strftime("%F").values) == list(field.time.dt.strftime("%F").values)
    loaded = spca.load(tmp_path / "result.h5")
    xr.testing.assert_allclose(loaded.to_xarray(), exported)
    np.testing.assert_allclose(loaded.transform(field.fillna(0).sortby("lat")[5:9]), own.scores[5:9], atol=1e-9)


def test_a_curvilinear_grid_keeps_its_latitudes(tmp_path):
    latitudes = np.arange(12.0).reshape(3, 4) * 7
    coordinates = {"lat": (("y", "x"), latitudes), "lon": (("y", "x"), latitudes + 1)}
    field = xr.DataArray(correlated(20, 12).reshape(20, 3, 4), coordinates, ("step", "y", "x"), "z")
    result = fit_file(written(field, tmp_path), "-k 3 --area-weights", tmp_path)
    np.testing.assert_allclose(result["scale"], np.cos(np.radians(latitudes.ravel())) ** -0.5)
    np.testing.assert_array_equal(spca.load(tmp_path / "result.h5").to_xarray().loadings.lat, latitudes)
    model = spca.SparsePCA(cardinality=3, area_weights=True).fit(field)
    np.testing.assert_allclose(model.components_, result["loadings"], atol=1e-9)
    np.testing.assert_allclose(model.transform(tmp_path / "z.nc"), result["scores"], atol=1e-9)


def test_the_summary_and_the_report_speak_of_places_and_times(field, tmp_path):
    field = field.fillna(0) / 100
    field.loc[{"lat": [60, 30.5], "lon": [300, 0, 60]}] += np.sin(np.arange(60))[:, None, None] * 1e4
    fit_file(written(field, tmp_path, format="NETCDF4"), "-k 6", tmp_path)
    places = summary("fit", tmp_path / "z.nc", "-k", 6, "-o", tmp_path / "r.h5", ranks=3)["components"][0]["places"]
    assert re.fullmatch(r"6 positive cell\(s\) about lat 45.[23] \(30.5 to 60\), lon (0|360) \(300 to 60\)", *places)
    program("report", tmp_path / "result.h5", "--color-by", "month", "-o", tmp_path / "r.html", ranks=2)
    page = (tmp_path / "r.html").read_text()
    assert 'class="series"' in page and 'class="heat-map"' in page and 'class="loadings"' not in page


def test_a_pipeline_gets_a_row_for_a_sample_that_the_fit_left_out():
    x = correlated(30, 8)
    x[3, 1:] = np.nan
    model = spca.SparsePCA(cardinality=3, missing="low-rank", max_missing_per_sample=0.5)
    rest = spca.SparsePCA(cardinality=3).fit_transform(np.delete(x, 3, axis=0))
    np.testing.assert_allclose(np.delete(model.fit_transform(x), 3, axis=0), rest, atol=1e-9)

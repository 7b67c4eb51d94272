import numpy as np
import pytest
from scipy import stats

from gwgen_xr.models.conserving.series import independent_noise
from gwgen_xr.models.correlation import Correlation
from gwgen_xr.numerics import noise
from gwgen_xr.numerics.field import lattice
from gwgen_xr.numerics.field.noise_field import NoiseField
from gwgen_xr.numerics.field.slabs import SLAB, to_series

DAYS = 6000
KM_PER_DEGREE = 111.195


def draw(lat, lon, points=False, days=DAYS, month=0, **correlation):
    lat, lon = noise.quantised(*np.broadcast_arrays(lat, lon))
    series = np.empty((2, days, lat.size), np.float32)
    independent_noise(
        noise.place_keys(0, 0, noise.Stream.CONSERVING, noise.place_numbers(lat, lon)), 1, series
    )
    NoiseField(lat, lon, [Correlation(**correlation)] * 2, points, 0, 0).correlate(
        series, 1, np.full(days, month)
    )
    return series


@pytest.mark.parametrize("length", [3, 40, 250, 750, 1300])
def test_correlation_falls_exponentially(length):
    steps = np.linspace(0, 3, 31)
    matrix = np.corrcoef(draw(-40 + steps * length / KM_PER_DEGREE, 20.0, length_km=length)[0].T)
    measured = [np.diagonal(matrix, lag).mean() for lag in range(21)]
    np.testing.assert_allclose(measured, np.exp(-steps[:21]), atol=0.07)


def test_each_place_alone_is_white_standard_normal_noise():
    rng = np.random.default_rng(0)
    one, other = draw(
        rng.uniform(-90, 90, 60), rng.uniform(0, 360, 60), length_km=300, tropics=-1, cell_smoothing=0.4
    )
    np.testing.assert_allclose(one.std(axis=0), 1, atol=0.04)
    assert stats.kstest(one[:, ::6].ravel(), "norm").pvalue > 0.001
    assert abs(np.mean(one[1:] * one[:-1])) < 0.01
    assert abs(np.mean(one * other)) < 0.01


@pytest.mark.parametrize(
    ("lat", "lon"),
    [([0, 0], [179.1, -179.1]), ([0, 0], [359.1, 0.9]), ([89.1, 89.1], [0, 180]), ([-0.9, 0.9], [77, 77])],
    ids=["date line", "Greenwich", "pole", "equator"],
)
def test_no_seam(lat, lon):
    assert np.corrcoef(draw(lat, lon, length_km=750)[0].T)[0, 1] == pytest.approx(
        np.exp(-200 / 750), abs=0.06
    )


def test_stations_have_noise_of_their_own_and_cells_do_not():
    close = {"lat": [50.0, 50.002], "lon": 8.0, "length_km": 700, "local": 0.3}
    assert np.corrcoef(draw(points=True, **close)[0].T)[0, 1] == pytest.approx(0.7, abs=0.02)
    assert np.corrcoef(draw(**close)[0].T)[0, 1] > 0.999


def test_summer_comes_at_opposite_times_in_the_hemispheres():
    july = np.corrcoef(draw([50, 53, -50, -53], 0.0, month=6, length_km=600, summer=-0.7)[0].T)
    assert july[0, 1] < july[2, 3] - 0.25


def test_a_place_gets_the_same_bits_in_any_company():
    lat, lon = np.random.default_rng(1).uniform(40, 46, (2, 150))
    together = draw(lat, lon, days=500, length_km=400)
    np.testing.assert_array_equal(
        draw(lat[70::-9], lon[70::-9], days=37, length_km=400), together[:, :37, 70::-9]
    )


@pytest.mark.parametrize(("steps", "places"), [(1, 1), (7, 20), (192, 8), (195, 13), (400, 7), (401, 35)])
@pytest.mark.parametrize("skipped", [0, 1])
def test_slabs_become_series_of_any_shape(steps, places, skipped):
    field = np.random.default_rng(0).random((-(-(steps + skipped) // SLAB), places, SLAB), np.float32)
    fenced = np.full((steps + 2, places), -1, np.float32)
    to_series(field, skipped, fenced[1:-1])
    np.testing.assert_array_equal(fenced[1:-1], np.hstack(field).T[skipped : skipped + steps])
    assert (fenced[[0, -1]] == -1).all()


def test_neighbour_correlation_hardly_depends_on_the_position_in_a_lattice():
    rng = np.random.default_rng(0)
    here, direction = rng.uniform(0, 9, (400, 3)), rng.normal(size=(400, 3))
    there = here + 0.1 * direction / np.linalg.norm(direction, axis=1, keepdims=True)
    nodes, (firsts, offsets, weights) = lattice.linked(
        *lattice.neighbours(np.vstack([here, there]), np.eye(3)), 1
    )
    dense = np.zeros((800, nodes.size))
    dense[np.repeat(np.arange(800), np.diff(firsts)), offsets] = weights
    loss = 1 - (dense[:400] * dense[400:]).sum(axis=1)
    assert loss.std() / loss.mean() < 0.08

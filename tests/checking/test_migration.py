"""The Kirchhoff migration behind the image gathers, against closed forms."""

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.conditioning.trace_list import TraceList
from pylops_rom.imaging.downward_times import downward_times
from pylops_rom.imaging.image_gathers import image_gathers, stacked
from pylops_rom.imaging.kirchhoff import Reflections, migrated

X, Z = 20.0 * np.arange(201), 10.0 * np.arange(121)
ACROSS = X[20:181, None] - X[100]


def times_in(velocity, depth=0.0, **thomsen):
    model = rom.VelocityModel(np.broadcast_to(velocity, (X.size, Z.size)), X, Z, **thomsen)
    return downward_times(model, np.array([100]), np.array([depth]), 80)[0]


def error(found, expected, below):
    """The largest, where rays are within 45 degrees of the vertical on average and have left the station."""
    return np.abs(found / expected - 1)[(np.abs(ACROSS) < below) & (below > 150)].max()


@pytest.mark.parametrize("depth", [0.0, 235.0])
def test_times_in_a_gradient_are_those_of_circular_rays(depth):
    velocity = 1500 + 0.6 * Z
    distance = np.hypot(ACROSS, Z - depth) + 1e-9
    expected = np.arccosh(1 + (0.6 * distance) ** 2 / (2 * velocity * (1500 + 0.6 * depth))) / 0.6 + 1e-12
    assert error(times_in(velocity, depth), expected, Z - depth) < 0.005


def test_times_in_an_ellipse_are_those_of_a_stretch():
    expected = np.hypot(ACROSS / np.sqrt(1.4), Z) / 2000 + 1e-12
    assert error(times_in(2000.0, epsilon=0.2, delta=0.2), expected, Z) < 0.005


@pytest.fixture(scope="module")
def reflections():
    """Of level reflectors 500 and 900 m deep under 2000 m/s, from a line source whose Ricker wavelet is 0.2 s late."""
    source, offset = (
        one.ravel() for one in np.meshgrid(60.0 * np.arange(50), 50.0 + 50 * np.arange(32), indexing="ij")
    )
    time, wavelet = 0.008 * np.arange(220), rom.ricker_wavelet(12.0, centre=0.2)
    frequency = np.fft.rfftfreq(512, 0.008)[1:]
    arrivals = sum(np.exp(-2j * np.pi * np.outer(np.hypot(2 * z, offset) / 2000, frequency)) for z in (500, 900))
    spectra = np.pad(arrivals * wavelet.spectrum(frequency) / np.sqrt(1j * frequency), ((0, 0), (1, 0)))
    traces = TraceList(np.fft.irfft(spectra)[:, :220], time, source, 0 * source, source + offset, 0 * source)
    return Reflections.of(traces, wavelet.time, wavelet.amplitude, 25.0)


def migrated_at(velocity, reflections):
    return migrated(reflections, rom.read_model(velocity), 1200.0, np.linspace(50, 1600, 17))


def test_a_hard_reflector_is_a_peak_at_its_depth(reflections):
    image = stacked(migrated_at(2000.0, reflections))
    column = image.image[np.searchsorted(image.x, 1900)]
    for depth in 500, 900:
        near = np.abs(image.z - depth) < 100
        assert abs(image.z[near][np.abs(column[near]).argmax()] - depth) <= image.z[1]
        assert column[near].max() > 1.3 * -column[near].min()


@pytest.mark.parametrize("excess", [-0.06, 0.0, 0.04])
def test_residual_moveout_gives_the_error_of_the_velocity(reflections, excess):
    gathers = image_gathers(migrated_at(2000 * (1 + excess), reflections), np.array([1700.0, 2100.0]), None)
    assert gathers.usual_moveout == pytest.approx(excess, abs=0.011)
    deep = gathers.z > 700
    near, far = gathers.z[deep][gathers.data[0, [1, 12]][:, deep].argmax(axis=1)]
    assert np.sign(round((far - near) / 30)) == np.sign(excess)

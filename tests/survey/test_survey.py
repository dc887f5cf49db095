import numpy as np
import pytest

import pylops_rom as rom


def test_traces_with_nan_are_not_live_and_the_callers_array_is_kept():
    data = np.ones((1, 2, 3))
    data[0, 1, 1] = np.nan
    gathers = rom.Gathers(data, [0, 1, 2], [0], [1, 2])
    assert gathers.live.tolist() == [[True, False]]
    assert not gathers.data[0, 1].any()
    assert np.isnan(data[0, 1, 1])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: rom.Geometry([0, 20, 10]), "20 is followed by 10"),
        (lambda: rom.Geometry([0, 10], source_z=-5), "cannot be -5"),
        (lambda: rom.Geometry([0, 10], live=[True]), r"make \(2, 2\)"),
        (lambda: rom.Gathers(np.ones((1, 1, 3)), [0, 1, 3], [0]), "evenly spaced"),
        (lambda: rom.Gathers(np.ones((1, 3, 2)), [0, 1, 2], [0], [1, 2]), r"make \(1, 2, 3\)"),
        (lambda: rom.VelocityModel([[1500, 0]], [0], [0, 1]), "must be positive"),
        (lambda: rom.VelocityModel([[1500, np.nan]], [0], [0, 1]), "1 NaN"),
        (lambda: rom.Wavelet([0, 0], [0, 1]), "zero everywhere"),
        (lambda: rom.ricker_wavelet(-6), "positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, cause):
    with pytest.raises(rom.InputError, match=cause):
        build()


def test_the_gaussian_wavelet_has_the_papers_spectrum():
    frequency = np.linspace(0, 30, 31)
    omega = 2 * np.pi * frequency
    expected = 1j * omega * np.exp(-0.5 * (0.02 * omega) ** 2 - 0.1j * omega)
    np.testing.assert_allclose(rom.gaussian_wavelet(0.02, centre=0.1).spectrum(frequency), expected, atol=1e-9)


def test_a_wavelet_is_right_between_its_samples():
    time = np.linspace(-0.3, 0.3, 77)
    square = (np.pi * 8 * time) ** 2
    np.testing.assert_allclose(rom.ricker_wavelet(8)(time), (1 - 2 * square) * np.exp(-square), atol=1e-10)


def test_map_coordinates_and_positions_are_inverses():
    line = rom.MapLine(angle=0.7, offset=4e6)
    np.testing.assert_allclose(line.position(*line.to_map([0.0, 125.5])), [0, 125.5], atol=1e-8)


def test_every_public_name_can_be_imported():
    assert all(getattr(rom, name) is not None for name in rom.__all__)

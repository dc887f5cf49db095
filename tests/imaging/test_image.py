import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import hilbert

import pylops_rom as rom

WAVELET = rom.ricker_wavelet(10, centre=0.15)
SMALL = {"layers": ((300, 1800),), "sensors": 14, "duration": 0.8}


def envelope(image):
    middle = np.abs(image.x - image.x.mean()) < np.ptp(image.x) / 4
    return np.abs(hilbert(image.image[middle].mean(axis=0), 2 * image.z.size))[: image.z.size]


def multiples(image):
    """The strongest event where only multiples can be, against the deeper layer, in dB."""
    size, z = envelope(image), image.z
    return 20 * np.log10(size[(np.abs(z - 520) < 50) | (z > 760)].max() / size[np.abs(z - 650) < 50].max())


def likeness(one, other):
    return np.vdot(one, other) / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.fixture(scope="module")
def small(layered_gathers):
    return layered_gathers(**SMALL)


@pytest.fixture(scope="module")
def small_image(small):
    return rom.image(small, background=2000, wavelet=WAVELET)


def test_multiples_are_ten_decibels_weaker_than_in_rtm(layered_gathers):
    gathers = layered_gathers()
    backprojection, rtm = rom.image(gathers, background=2000), rom.image(gathers, background=2000, method="rtm")
    assert multiples(backprojection) <= multiples(rtm) - 10


@pytest.mark.parametrize(("surface", "depth"), [("free", 20.0), ("absorbing", 30.0)])
def test_other_tops_leave_the_deeper_layer_clear(layered_gathers, surface, depth):
    assert multiples(rom.image(layered_gathers(surface=surface, depth=depth), background=2000)) < -8


@pytest.mark.parametrize("depth", [9.0, 18.0, 37.0])
def test_layer_keeps_its_depth_under_an_absorbing_top_with_sensors_between_rows(layered_gathers, depth):
    gathers = layered_gathers(**SMALL, surface="absorbing", depth=depth)
    image = rom.image(gathers, background=2000, wavelet=WAVELET, surface="absorbing")
    column = image.image[image.x.size // 2]
    assert column[np.abs(image.z - 310) < 15].max() < 0.5 * column.min()
    assert np.abs(column[image.z > 480]).max() < 0.1 * -column.min()


@pytest.mark.parametrize("method", ["backprojection", "rtm"])
def test_slow_layer_is_negative_at_its_depth(small, method):
    image = rom.image(small, background=2000, wavelet=WAVELET, method=method)
    assert abs(image.z[image.image[image.x.size // 2].argmin()] - 310) <= 21


def test_scatterer_is_placed_in_a_varying_background_from_an_uneven_survey():
    x, z = np.arange(0, 900, 10.0), np.arange(0, 600, 10.0)
    smooth = 1800 + 0.8 * z + 0.2 * x[:, None]
    bump = 400 * np.exp(-((x[:, None] - 520) ** 2 + (z - 350) ** 2) / 25**2)
    geometry = rom.Geometry(np.arange(70, 860, 95.0), np.arange(50, 860, 50.0))
    gathers = rom.simulate(
        rom.VelocityModel(smooth + bump, x, z), geometry, WAVELET, np.arange(220) * 0.004, spacing=14
    )
    live = gathers.live.copy()
    live[:, 4] = False
    image = rom.image(gathers.with_live(live), background=rom.VelocityModel(smooth, x, z), wavelet=WAVELET)
    column, row = np.unravel_index((image.image * (image.z > 150)).argmax(), image.image.shape)
    assert np.hypot(image.x[column] - 520, image.z[row] - 350) < 35


def test_a_reflector_that_the_background_holds_is_still_imaged(layered_gathers):
    gathers, z = layered_gathers(layers=((250, 1700),), sensors=16, duration=0.7), np.arange(0, 500, 2.5)
    truth = rom.VelocityModel([np.where((z >= 250) & (z < 270), 1700.0, 2000.0)], [0.0], z)
    held, absent = (rom.image(gathers, background=medium, depth=400).image for medium in (truth, 2000))
    assert np.vdot(held, absent) > 0.5 * np.vdot(absent, absent)


def test_small_memory_gives_the_same_image(small, small_image):
    image = rom.image(small, background=2000, wavelet=WAVELET, memory=1)
    assert likeness(image.image, small_image.image) > 0.9999


def test_half_of_the_matrix_gives_the_same_image(small, small_image):
    image = rom.image(small.with_live(np.triu(small.live)), background=2000, wavelet=WAVELET)
    assert likeness(image.image, small_image.image) > 0.999


def test_millimetres_give_the_same_image_as_kilometres(small, small_image):
    tiny = rom.Gathers(1e9 * small.data, 1e-5 * small.time, 1e-5 * small.source_x)
    image = rom.image(tiny, background=2000, wavelet=rom.ricker_wavelet(1e6, centre=0.15e-5))
    assert_allclose(1e5 * image.z, small_image.z)
    assert likeness(image.image, small_image.image) > 0.999


def test_sub_arrays_leave_no_seams(layered_gathers):
    gathers, labels = layered_gathers(**{**SMALL, "sensors": 40}), set()
    image = rom.image(gathers, background=2000, aperture=900, progress=lambda label, *_: labels.add(label))
    strength = -image.image[(image.x > 400) & (image.x < 1550)].min(axis=1)
    assert "sub-arrays" in labels
    assert strength.min() > 0.8 * strength.max()


def test_clipped_direct_wave_still_gives_the_reflector_and_says_what_was_assumed(small):
    level = 0.15 * np.abs(small.data[0, 1]).max()
    with pytest.warns(rom.RomWarning) as caught:
        image = rom.image(rom.Gathers(small.data.clip(-level, level), small.time, small.source_x), background=2000)
    assert any("multiples stay" in str(w.message) for w in caught)
    assert abs(image.z[envelope(image).argmax()] - 310) < 45


def test_muted_direct_wave_needs_only_the_amplitude(small, small_image):
    direct = rom.simulate(rom.VelocityModel([[2000.0]], [0.0], [0.0]), small, WAVELET, small.time, spacing=10).data
    muted = rom.Gathers(small.data + 3 * direct, small.time, small.source_x)
    image = rom.image(muted, background=2000, wavelet=WAVELET, amplitude=-3)
    assert likeness(image.image, small_image.image) > 0.8


def test_default_background_is_the_inverted_model(small, small_image, monkeypatch):
    model = rom.VelocityModel([[2000.0]], [0.0], [0.0])
    monkeypatch.setattr("pylops_rom.chains.invert", lambda *_, **__: model)
    assert_allclose(rom.image(small, wavelet=WAVELET).image, small_image.image)


def test_background_that_contradicts_the_direct_wave_is_doubted(small):
    with pytest.warns(rom.RomWarning, match="background has 2600 m/s"):
        rom.image(small, background=2600, wavelet=WAVELET, depth=200)


def test_job_beyond_the_memory_is_refused(small, monkeypatch):
    monkeypatch.setattr("pylops_rom.memory.memory_limit", lambda: 1e6)
    with pytest.raises(rom.TooLargeError, match="aperture"):
        rom.image(small, background=2000, wavelet=WAVELET)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "kirchhoff"}, "rtm"),
        ({"background": -1}, "positive"),
        ({"background": np.ones((3, 3))}, "VelocityModel"),
        ({"background": rom.VelocityModel(np.full((2, 1), 2e3), [9e3, 1e4], [0.0])}, "survey's coordinates"),
        ({"amplitude": 1}, "wavelet"),
        ({"surface": "free"}, "depth"),
        ({"wavelet": "ricker:10@5", "amplitude": 1}, "the end of the record"),
    ],
)
def test_bad_option_is_refused(small, options, message):
    with pytest.raises(rom.InputError, match=message):
        rom.image(small, **{"background": 2000, **options})


def test_dead_survey_is_refused(small):
    with pytest.raises(rom.InputError, match="dead"):
        rom.image(small.with_live(~small.live), background=2000)

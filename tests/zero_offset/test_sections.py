import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylops_rom as rom

TIME = 0.002 * np.arange(440)
THICKNESS, VELOCITY = np.array([150, 200, 250]), np.array([1500, 2200, 1900, 2800])
MIDDLES = [75, 250, 475, 680]
GAUSSIAN, RICKER = rom.gaussian_wavelet(0.008, centre=0.05), rom.ricker_wavelet(25, centre=0.06)


def gaussian(time):
    return np.exp(-0.5 * ((time - 0.05) / 0.008) ** 2)


def mixed_phase(time):
    return gaussian(time) - 0.5 * gaussian(time - 0.015)


def trace(pulse, mirror=1, direct=True):
    """By the reflectivity method, which shares nothing with the package."""
    time, s, echo = 0.002 * np.arange(4096), 2 + 2j * np.pi * np.fft.rfftfreq(4096, 0.002), 0
    for k in (2, 1, 0):
        coefficient = (VELOCITY[k + 1] - VELOCITY[k]) / (VELOCITY[k + 1] + VELOCITY[k])
        echo = (coefficient + echo) / (1 + coefficient * echo) * np.exp(-2 * s * THICKNESS[k] / VELOCITY[k])
    echo = echo / (1 - mirror * echo)
    response = 1 + (2 * mirror or 1) * echo if direct else echo
    return (np.fft.irfft(np.fft.rfft(pulse(time) * np.exp(-2 * time)) * response) * np.exp(2 * time))[: TIME.size]


def section(samples, noise=0.0, count=3):
    data = samples + noise * np.random.default_rng(0).standard_normal((count, TIME.size))
    return rom.Section(data, TIME, 10.0 * np.arange(count))


def invert(data, **options):
    return rom.invert_section(data, **{"surface_velocity": 1500, **options})


def error(model):
    return np.abs(model.sample(model.x, MIDDLES) / VELOCITY - 1).max()


@pytest.mark.parametrize(
    ("pulse", "wavelet"),
    [
        (gaussian, GAUSSIAN),
        (gaussian, "gaussian:0.008@0.05"),
        (gaussian, None),
        (RICKER, RICKER),
        (mixed_phase, rom.Wavelet(mixed_phase(TIME[:70]), TIME[:70])),
        (mixed_phase, None),
    ],
)
def test_any_wavelet_gives_the_layers(pulse, wavelet):
    assert error(invert(section(trace(pulse)), wavelet=wavelet)) < 0.01


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize(("surface", "mirror"), [("rigid", 1), ("free", -1), ("absorbing", 0)])
def test_each_surface_gives_the_layers(surface, mirror, direct):
    data = section(-4 * trace(gaussian, mirror, direct))
    assert error(invert(data, wavelet=GAUSSIAN, surface=surface, reflectivity_scale=None if direct else -4)) < 0.01


def test_record_that_starts_on_the_peak_gives_its_wavelet():
    assert error(invert(rom.Section(trace(gaussian)[None, 25:], TIME[:-25], [0.0]))) < 0.01


def test_each_trace_may_have_its_own_gain_and_polarity():
    assert error(invert(section(np.outer([1e-6, -3, 1e8], trace(gaussian))))) < 0.01


def test_uncertainty_matches_the_scatter_that_noise_causes():
    model = invert(section(trace(gaussian), noise=0.01, count=100), wavelet=GAUSSIAN, depth=680)
    assert 0.5 < np.log(model.velocity[:, -1]).std() / model.uncertainty.mean() < 2


def test_missing_low_frequencies_are_warned_of():
    with pytest.warns(rom.RomWarning, match="low frequencies are missing"):
        invert(section(trace(RICKER), noise=0.003), wavelet=RICKER)


def test_background_supplies_the_missing_frequencies():
    background = rom.VelocityModel([[1500, 1550, 2100, 2000, 2700]], [0.0], [0, 100, 200, 520, 680])
    data = section(trace(RICKER, 0, direct=False), noise=0.001)
    assert error(rom.invert_section(data, wavelet=RICKER, reflectivity_scale=1, background=background)) < 0.1


def test_late_wavelet_is_moved_onto_the_direct_wave():
    with pytest.warns(rom.RomWarning, match="moved"):
        assert error(invert(section(trace(gaussian)), wavelet=GAUSSIAN.shifted(0.013))) < 0.01


def test_wrong_wavelet_is_warned_of():
    with pytest.warns(rom.RomWarning) as caught:
        invert(section(trace(gaussian)), wavelet="gaussian:0.0065@0.05")
    assert any("differs from the direct wave" in str(warning.message) for warning in caught)


def test_shuffled_traces_are_sorted_and_dead_ones_counted_and_filled():
    data, line = np.outer([1, 0, 1, 1], trace(gaussian)), rom.MapLine(0.5, 200.0)
    with pytest.warns(rom.RomWarning, match="1 of 4 traces are dead"):
        model = invert(rom.Section(data, TIME, [30, 10, 0, 20], line), surface_velocity=[1800, 1, 1500, 1500])
    assert (model.x.tolist(), model.live.tolist(), model.line) == ([0, 10, 20, 30], [True, False, True, True], line)
    assert_allclose(model.velocity[:, 0], [1500, 1500, 1500, 1800], rtol=1e-3)


def test_trace_of_noise_is_left_out_and_counted():
    data = section(trace(gaussian), count=5).data
    data[2] = np.random.default_rng(1).standard_normal(TIME.size)
    with pytest.warns(rom.RomWarning, match="1 of 5 traces cannot be explained"):
        assert error(invert(section(data, count=5), wavelet=GAUSSIAN)) < 0.01


def test_chunks_do_not_change_the_model(monkeypatch):
    data, calls = section(trace(gaussian), noise=1e-3), []
    whole = invert(data)
    monkeypatch.setattr("pylops_rom.zero_offset.sections._CHUNK_BYTES", 1)
    assert_allclose(invert(data, progress=lambda *call: calls.append(call)).velocity, whole.velocity, rtol=1e-6)
    assert calls == [("traces", done, 3) for done in (1, 2, 3)]


def test_shaped_traces_equal_the_exact_gaussian_response():
    shaped = rom.shape_traces(np.tile(-2 * trace(RICKER), (2, 1, 1)), TIME, wavelet=RICKER)
    medium = np.append(0, np.repeat(THICKNESS.cumsum(), 2)), np.repeat(VELOCITY, 2)[:-1]
    exact = 1500 * rom.layered_response(*medium, shaped.data.shape[-1], tau=shaped.tau, sigma=shaped.sigma)
    assert_allclose(shaped.data[1, 0], exact, atol=2e-3 * exact[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "reflectivity_scale"),
        ({"wavelet": RICKER}, "reflectivity_scale"),
        ({"reflectivity_scale": 1}, "wavelet"),
        ({"wavelet": RICKER, "reflectivity_scale": 0.01}, "too small"),
        ({"wavelet": RICKER, "reflectivity_scale": 1, "surface_velocity": None}, "surface velocity"),
        ({"wavelet": RICKER, "reflectivity_scale": 1, "surface_velocity": [1, 2]}, "one for each"),
        ({"wavelet": "ricker:25@3", "reflectivity_scale": 1}, "the end of the record"),
    ],
)
def test_stack_without_what_it_needs_is_refused(options, message):
    with pytest.raises(rom.RomError, match=message):
        invert(section(trace(RICKER, 0, direct=False)), **options)


def test_dead_section_is_refused():
    with pytest.raises(rom.InputError, match="dead"):
        invert(section(0.0))


def test_the_zero_offset_traces_of_a_line_source_are_said_to_have_spreading():
    from surveys import GAUSSIAN, STATIONS, collocated

    gathers = collocated(GAUSSIAN)
    with pytest.warns(rom.RomWarning, match="remove the geometrical spreading"):
        invert(rom.Section(gathers.data[np.arange(25), np.arange(25)], gathers.time, STATIONS))


@pytest.mark.parametrize("power", [0, -0.6, -1])
def test_a_stack_that_fades_with_time_is_said_to_have_spreading(power):
    spikes = 0.01 * np.random.default_rng(0).standard_normal((12, TIME.size))
    data = spikes @ np.array([RICKER(TIME - lag) for lag in TIME]) * (np.maximum(TIME - 0.06, 0.05) / 0.05) ** power
    options = {"wavelet": RICKER, "reflectivity_scale": 1, "background": rom.VelocityModel([[1500.0]], [0], [0])}
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        result = invert(rom.Section(data, TIME, 10.0 * np.arange(12)), **options)
    assert any("decay steadily" in warning for warning in result.warnings) == bool(power)

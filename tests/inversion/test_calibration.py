import numpy as np
import pytest
from scipy.signal import butter, lfilter
from surveys import GAUSSIAN, RICKER, STATIONS, TIME, altered, collocated, record

import pylops_rom as rom


def likeness(one, other):
    return one(TIME) @ other(TIME) / np.linalg.norm(one(TIME)) / np.linalg.norm(other(TIME))


@pytest.mark.parametrize("wavelet", [GAUSSIAN, RICKER])
def test_wavelet_velocity_amplitude_and_polarity_are_estimated(wavelet):
    clean = collocated(wavelet)
    found = rom.assess(altered(clean, -3e4 * clean.data, noise=0.02))
    assert found.surface_velocity == pytest.approx(1500, rel=3e-3)
    np.testing.assert_allclose(
        found.amplitude * found.wavelet(TIME), -3e4 * wavelet(TIME), atol=3e4 * 0.02 * wavelet.amplitude.max()
    )
    assert not found.warnings


def test_a_wavelet_of_any_phase_is_estimated():
    filtered = rom.Wavelet(lfilter(*butter(2, 3, "high", fs=1 / 0.006), RICKER(TIME)), TIME)
    found = rom.assess(altered(record(rom.Geometry(STATIONS[::2], STATIONS), filtered), noise=0.01))
    assert abs(likeness(found.wavelet, filtered)) > 0.998


@pytest.mark.parametrize("surface", ["rigid", "free", "absorbing"])
def test_the_top_above_buried_sensors_is_recognised(surface):
    assert rom.assess(altered(collocated(RICKER, surface, 20.0), noise=0.01)).surface == surface


def test_a_wavelet_at_the_wrong_time_is_moved_with_a_warning():
    found = rom.assess(collocated(), wavelet="ricker:6")
    assert found.wavelet.centre == pytest.approx(0.22, abs=1e-3)
    assert "later than the given wavelet" in found.warnings[0]


def test_a_wrong_wavelet_and_a_wrong_velocity_are_named():
    assert "matches the direct wave poorly" in " ".join(rom.assess(collocated(), wavelet="ricker:12@0.22").warnings)
    assert "not at the 1800 m/s" in " ".join(rom.assess(collocated(), surface_velocity=1800).warnings)


def test_the_noise_level_is_measured():
    clean = collocated()
    low, high = (rom.assess(altered(clean, noise=noise)).noise_level for noise in (0.01, 0.1))
    assert high / low == pytest.approx(10, rel=0.05)


def test_missing_low_frequencies_are_named_unless_a_background_is_given():
    filtered = rom.Wavelet(lfilter(*butter(6, 6, "high", fs=1 / 0.006), RICKER(TIME)), TIME)
    gathers = altered(record(rom.Geometry(STATIONS[::2], STATIONS), filtered), noise=0.05)
    assert "too little low-frequency signal" in " ".join(rom.assess(gathers).warnings)
    background = rom.VelocityModel([[1500, 2500]], [0], [200, 800])
    assert "low-frequency" not in " ".join(rom.assess(gathers, initial=background).warnings)


def test_an_aliased_array_is_named():
    every_third = np.arange(0, 25, 3)
    found = rom.assess(collocated().select(every_third, every_third), wavelet=RICKER, surface_velocity=1500)
    assert "aliased: receivers are 180 m apart" in " ".join(found.warnings)


def test_shots_bunched_at_one_end_are_named():
    assert "shots are bunched" in " ".join(rom.assess(collocated().select(np.arange(4), np.arange(25))).warnings)


def cut(gathers, samples):
    return rom.Gathers.on(gathers, gathers.data[..., :samples], gathers.time[:samples])


def test_a_short_record_is_named_and_a_shorter_one_refused():
    options = {"wavelet": RICKER, "surface_velocity": 1500}
    assert "record is too short" in " ".join(rom.assess(cut(collocated(), 140), **options).warnings)
    with pytest.raises(rom.InputError, match="record is too short"):
        rom.assess(cut(collocated(), 70), **options)


def test_a_broad_source_with_a_slow_wake_is_timed_and_keeps_its_band():
    wavelet = rom.airgun_wavelet(0.3, 9, start=0.05, bubble=0.11)
    gathers = altered(record(rom.Geometry(STATIONS), wavelet), noise=0.04)
    found = rom.assess(gathers)
    assert found.surface_velocity == pytest.approx(1500, rel=0.02)
    assert found.wavelet.centre == pytest.approx(wavelet.centre, abs=0.05)
    assert found.highest_frequency > 9
    picks = rom.pick(gathers)
    near = picks.distance < 400
    assert np.median(picks.distance[near] / picks.time[near]) == pytest.approx(1500, rel=0.08)


def test_each_sweep_fits_the_scale_and_the_delay_of_the_source_again():
    waveforms = rom.condition(collocated()).waveforms
    data = waveforms.data
    late = 0.9 * data.design.band.compress(record(rom.Geometry(STATIONS), RICKER.shifted(0.003)).data)
    late *= np.linalg.norm(data.observed[data.geometry.live]) / np.linalg.norm(late[data.geometry.live] / 0.9)
    assert data.misfit(waveforms.residual(late)) < 0.2 * data.misfit(data.residual(late))

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import chirp, fftconvolve
from surveys import STATIONS, TIME, altered, collocated, record

import pylops_rom as rom
from pylops_rom.conditioning.processing import processing_of


def raw():
    return altered(collocated(), noise=0.002)


@pytest.mark.parametrize(
    ("scale", "kind"),
    [
        (lambda data: np.abs(data).max(axis=2, keepdims=True), "normalised"),
        (lambda data: data.std(axis=2, keepdims=True), "normalised"),
        (lambda data: np.sqrt(uniform_filter1d(data**2, 50)), "gain_control"),
    ],
)
def test_lost_amplitudes_are_named_and_not_used(scale, kind):
    gathers = altered(raw(), raw().data / scale(raw().data))
    assert processing_of(gathers).kind == kind
    found = rom.assess(gathers)
    assert not found.waveforms
    assert "amplitudes are lost" in " ".join(found.warnings)


@pytest.mark.parametrize("noise", [0, 0.002, 0.5])
def test_raw_traces_are_left_alone(noise):
    gathers = altered(collocated(), noise=noise)
    assert processing_of(gathers) is None
    assert not any(processing_of(gathers.select([shot], np.arange(25))) for shot in range(25))


def test_a_muted_direct_wave_is_named_and_a_mute_ahead_of_it_is_harmless():
    arrival = 0.22 + np.abs(raw().offsets[..., None]) / 1500
    assert processing_of(altered(raw(), raw().data * (arrival - 0.18 < TIME))) is None
    assert "been muted" in " ".join(rom.assess(altered(raw(), raw().data * (arrival + 0.17 < TIME))).warnings)


def test_uncorrelated_vibroseis_is_named():
    time = np.arange(0, 6, 0.006)
    sweep = chirp(time, 3, 5, 30) * (time < 5)
    spikes = np.abs(STATIONS - STATIONS[::6, None])[..., None] / 1500
    data = fftconvolve(np.sinc((time - spikes) / 0.006) / np.sqrt(spikes + 0.01), sweep[None, None], axes=2)
    with pytest.raises(rom.InputError, match="uncorrelated vibroseis"):
        rom.assess(rom.Gathers(data[..., : time.size], time, STATIONS[::6], STATIONS))


@pytest.mark.parametrize("depth", [1e4, 1500])
def test_an_absurd_depth_names_its_option(depth):
    gathers = rom.Gathers(raw().data[:1, 5:10], TIME, STATIONS[:1], STATIONS[5:10], source_z=depth)
    try:
        said = " ".join(rom.assess(gathers).warnings)
    except rom.InputError as error:
        said = str(error)
    assert "--source-depth" in said


def test_times_in_milliseconds_are_doubted():
    gathers = record(rom.Geometry(STATIONS[::3], STATIONS))
    assert "units of the times" in " ".join(rom.assess(rom.Gathers.on(gathers, gathers.data, 1000 * TIME)).warnings)

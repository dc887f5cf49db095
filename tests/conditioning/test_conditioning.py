import numpy as np
import pytest
from surveys import GAUSSIAN, RICKER, STATIONS, TIME, altered, collocated

import pylops_rom as rom
from pylops_rom.conditioning.array import Carrier
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.faults import clipped_traces, surface_gains
from pylops_rom.conditioning.noise import noise_power


def smooth_in_midpoint_and_offset(geometry):
    midpoint = (geometry.source_x[:, None] + geometry.receiver_x) / 2
    return (np.cos(geometry.offsets / 300) * (2 + np.sin(midpoint / 400)))[..., None]


def test_the_carrier_fills_in_an_uneven_survey():
    random = np.random.default_rng(0)
    geometry = rom.Geometry(np.linspace(0, 1440, 11), np.sort(random.uniform(0, 1440, 60)))
    carrier = Carrier.between(geometry, STATIONS)
    gap = carrier(smooth_in_midpoint_and_offset(geometry)) - smooth_in_midpoint_and_offset(rom.Geometry(STATIONS))
    assert np.abs(gap[carrier.confidence > 0.5]).max() < 0.15
    assert (carrier.confidence > 0.5).mean() > 0.7


def test_the_carrier_uses_reciprocity_and_fades_beyond_the_longest_offset():
    offsets = rom.Geometry(STATIONS).offsets
    geometry = rom.Geometry(STATIONS, live=(offsets >= 0) & (offsets <= 600))
    values = smooth_in_midpoint_and_offset(geometry)
    carried = Carrier.between(geometry, STATIONS)(values * geometry.live[..., None])
    np.testing.assert_allclose(carried[np.abs(offsets) <= 600], values[np.abs(offsets) <= 600], atol=1e-3)
    assert np.abs(carried[np.abs(offsets) > 1200]).max() < 0.02


def test_the_carrier_favours_neither_end_of_the_line():
    offsets = rom.Geometry(STATIONS).offsets
    carrier = Carrier.between(rom.Geometry(STATIONS, live=np.abs(offsets) > 100), STATIONS)
    traces = np.random.default_rng(0).standard_normal((*offsets.shape, 1))
    np.testing.assert_allclose(carrier(traces[::-1, ::-1]), carrier(traces)[::-1, ::-1], atol=1e-6)


def test_the_carriers_shares_are_its_transpose():
    geometry = rom.Geometry(STATIONS[::3], STATIONS + 11)
    carrier, pattern = Carrier.between(geometry, STATIONS), np.random.default_rng(0).random((STATIONS.size,) * 2)
    expected = carrier.adjoint(pattern[..., None], geometry.live.shape)
    np.testing.assert_allclose(carrier.shares(pattern), expected.ravel(), atol=1e-12)


@pytest.mark.parametrize("reciprocal", [True, False])
def test_white_noise_is_measured(reciprocal):
    clean = collocated()
    gathers = altered(clean, noise=0.05, live=None if reciprocal else clean.offsets > 0)
    band = Band(TIME, 16)
    power = noise_power(band.compress(gathers.data), gathers, band)
    assert np.sqrt(power[band.gain == 1].mean()) == pytest.approx(0.05 * clean.data.std(), rel=0.2)


def test_low_frequency_noise_is_seen_as_such():
    clean, band = collocated(), Band(TIME, 16)
    swell = np.random.default_rng(1).standard_normal((25, 25, 1)) * np.cos(2 * np.pi * TIME) * clean.data.std()
    power = noise_power(band.compress(clean.data + swell), clean, band)
    assert band.frequency[np.argmax(power)] == pytest.approx(1, abs=0.4)


def test_clipped_traces_are_found_and_no_others():
    data = altered(collocated(), noise=0.01).data
    limit = 0.15 * np.abs(data).max()
    np.testing.assert_array_equal(clipped_traces(np.clip(data, -limit, limit)), np.abs(data).max(axis=-1) >= limit)


@pytest.mark.parametrize("wavelet", [GAUSSIAN, RICKER])
def test_clean_and_quantised_traces_are_not_taken_for_clipped(wavelet):
    data = collocated(wavelet).data
    assert not clipped_traces(data).any()
    assert not clipped_traces(np.round(data * 32000 / np.abs(data).max())).any()


def test_gains_of_shots_and_of_odd_receivers_are_separated():
    shots, receivers = np.random.default_rng(2).uniform(-3, 3, 12), np.ones(12)
    receivers[[3, 8]] = -1, 0.4
    energy = 1.0 * (np.abs(np.subtract.outer(np.arange(12), np.arange(12))) <= 3)
    found = surface_gains(np.outer(shots, receivers) * energy, energy)
    np.testing.assert_allclose(found, [shots, receivers])

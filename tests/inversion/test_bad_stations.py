"""Stations that hold only noise, and shots that are fired late."""

import numpy as np
import pytest
from scipy.ndimage import shift
from surveys import RICKER, STATIONS, altered, collocated, error, record, structure, true_model

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")


def with_noise_at(place, level=1.0):
    data = collocated().data.copy()
    data[place] = level * data.std() * np.random.default_rng(1).standard_normal(data[place].shape)
    return altered(collocated(), data, noise=0.01)


def with_late_shot(samples):
    data = collocated().data.copy()
    data[11] = shift(data[11], (0, samples), order=5, mode="nearest")
    return altered(collocated(), data, noise=0.01)


def left_out(gathers):
    return [note for note in rom.assess(gathers).notes if note.startswith("Left out")]


@pytest.mark.parametrize("level", [0.01, 10.0])
@pytest.mark.parametrize(
    ("place", "count", "positions"),
    [
        (np.s_[11], "1 of the shots", "660 m."),
        (np.s_[:, 0], "1 of the receivers", "0 m."),
        (np.s_[:, 8:14], "6 of the receivers", "480, 540, 600, 660, 720 m and 1 more."),
    ],
)
def test_stations_that_hold_only_noise_are_named(place, count, positions, level):
    (note,) = left_out(with_noise_at(place, level))
    assert (note.startswith(f"Left out {count}"), note.endswith(f"at {positions}")) == (True, True)


@pytest.mark.parametrize("samples", [-4, 3, 14, 60])
def test_a_mistimed_shot_is_named(samples):
    (note,) = left_out(with_late_shot(samples))
    assert ("1 of the shots" in note, note.endswith("at 660 m.")) == (True, True)


@pytest.mark.parametrize("noise", [0.0, 0.2])
def test_sound_stations_are_kept(noise):
    assert not left_out(altered(collocated(), noise=noise))


@pytest.mark.parametrize("spoil", [lambda: with_noise_at(11), lambda: with_late_shot(0.6)], ids=["misfire", "late"])
def test_one_bad_shot_does_not_spoil_the_model(spoil):
    result = rom.invert(spoil())
    assert error(result) < 0.03
    assert structure(result) > 0.37


def test_a_top_that_changes_along_the_line_is_warned_of():
    truth = true_model()
    lens = 1 - 0.3 * np.exp(-(((truth.x[:, None] - 700) / 100) ** 2) - (truth.z / 80) ** 2)
    found = rom.assess(record(rom.Geometry(STATIONS), model=rom.VelocityModel(truth.velocity * lens, truth.x, truth.z)))
    assert [warning.split(",")[0] for warning in found.warnings] == ["the top changes along the line"]
    assert not [note for note in found.notes if note.startswith("Left out")]


def test_an_image_leaves_a_misfire_out():
    options = {"background": 1500, "wavelet": RICKER, "highest_frequency": 10, "depth": 500}
    with pytest.warns(rom.RomWarning, match="at 660 m"):
        found = rom.image(with_noise_at(11), **options)
    live = (np.arange(STATIONS.size) != 11)[:, None] & collocated().live
    expected = rom.image(altered(collocated(), noise=0.01, live=live), **options)
    assert np.linalg.norm(found.image - expected.image) < 0.1 * np.linalg.norm(expected.image)

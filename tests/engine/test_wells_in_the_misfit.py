"""Wells: upscaling, the spread along the beds, the tie, and the trial against the data."""

from functools import cache

import numpy as np
import pytest
from steered import KINDS

import pylops_rom as rom
from pylops_rom.conditioning.upscaling import upscaled
from pylops_rom.objectives.wells import SpreadWellTerm

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")


def test_thin_beds_are_averaged_in_slowness_and_a_gap_stays_open():
    z = np.r_[0:400.0, 700:1000.0]
    well = upscaled(rom.Well(0, z, np.where(z // 2 % 2, 2000, 4000)), 10.0)
    np.testing.assert_allclose(well.velocity, 8000 / 3, rtol=0.01)
    np.testing.assert_allclose(well.bottom - well.top, 8000 / 3 / 10 / 4, rtol=0.15)
    assert not ((well.bottom > 399) & (well.top < 700)).any()


def test_check_shots_keep_their_interval_times():
    well = upscaled(rom.Well(0, [500, 1000, 1001, 1600], time=[0.3, 0.55, 0.5501, 0.75]), 10.0)
    assert np.sum((well.bottom - well.top) / well.velocity) == pytest.approx(0.45)
    assert well.velocity[[0, -1]] == pytest.approx([2000, 3000], rel=0.01)


def test_a_correction_follows_dipping_beds_and_fades():
    x, z = np.arange(0, 3001, 20.0), np.arange(0, 1200, 10.0)
    beds = z - 0.25 * (x[:, None] - 1500)
    model = rom.VelocityModel(2500 + 200 * np.sin(beds / 50), x, z)
    log = model.velocity[75] * (1 + 0.1 * (np.abs(z - 600) < 40))
    pull = -SpreadWellTerm(upscaled(rom.Well(1500, z, log), 15.0), model, 15.0).gradient(rom.Earth(model))[1].velocity
    pull = np.maximum(pull, 0)
    assert (pull @ z / pull.sum(axis=1).clip(1e-30))[[55, 75, 95]] == pytest.approx([500, 600, 700], abs=20)
    assert pull[75].sum() > 2 * pull[95].sum() > 0.1 * pull[75].sum() > 10 * pull[-1].sum()


@cache
def with_two_wells(name):
    """True check shots in the middle, and a log that is a fifth too fast to one side."""
    kind = KINDS[name]
    z, x = np.linspace(kind.seen[1][4], 1.3 * kind.seen[1][-1], 300), (kind.middle, kind.seen[0][3])
    time = np.cumsum((z[1] - z[0]) / kind.truth.sample([x[0]], z)[0])
    true = rom.Well(x[0], z[::10], time=time[::10], name="true")
    with pytest.warns(rom.RomWarning, match="the well fast at .* contradicts the data"):
        return kind(wells=[true, rom.Well(x[1], z, 1.2 * kind.truth.sample([x[1]], z)[0], name="fast")])


@pytest.mark.parametrize("name", KINDS)
def test_a_true_well_is_honoured_and_a_log_that_is_too_fast_is_named_and_left_out(name):
    kind, result = KINDS[name], with_two_wells(name)
    good, bad = result.ties
    assert (good.name, good.is_used, bad.is_used) == ("true", True, False)
    assert bad.mean == pytest.approx(1 / 1.2 - 1, abs=0.06)
    beside = kind.middle * np.linspace(0.85, 1.15, 7), np.linspace(good.top[0], good.bottom[-1], 200)
    assert kind.error(result, *beside) < 0.9 * kind.error(kind.plain, *beside)
    assert kind.error(result) < kind.error(kind.plain)
    assert np.mean(np.abs(good.model - good.log) < 2 * good.uncertainty) > 0.85


def test_a_well_narrows_the_error_bar_near_itself_alone():
    result, plain = with_two_wells("sea"), KINDS["sea"].plain
    ratio = (result.uncertainty / plain.uncertainty)[:, (result.z > 850) & (result.z < 950)].mean(axis=1)
    assert np.interp(KINDS["sea"].middle, result.x, ratio) < 0.7 < 0.9 < ratio[0]

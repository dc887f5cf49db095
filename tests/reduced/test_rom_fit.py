"""The reduced model's start, on data from the independent solver."""

import numpy as np
import pytest
import reference_sea
import sea
from land import hammer_line
from low_cut import BEST_1D_ERROR, error, survey

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")


@pytest.mark.parametrize(("is_given", "bound"), [(True, 0.045), (False, 0.065)])
def test_behind_a_low_cut_it_gives_what_no_profile_can(is_given, bound):
    gathers, wavelet = survey(low_cut=True)
    result = rom.invert(gathers, wavelet=wavelet if is_given else None, starts=[rom.RomFit()], updates=[])
    assert error(result) < bound < BEST_1D_ERROR
    assert result.start == rom.RomFit.name


def test_it_improves_on_the_rock_that_the_near_traces_of_nodes_show():
    shots, nodes = np.arange(100, 3101, 50.0), np.arange(650, 2751, 300.0)
    depths = reference_sea.floor(nodes) - 2
    data = reference_sea.record((shots, 8.0), (nodes, depths), q=100)
    line = rom.condition(rom.Gathers(data, reference_sea.TIME, shots, nodes, source_z=8, receiver_z=depths))
    assert reference_sea.error(rom.RomFit()(line)) < 0.9 * reference_sea.error(line.marine.sea.model)


def test_a_streamer_converges_from_it():
    assert sea.errors(rom.invert(sea.streamer(), starts=[rom.RomFit()]))[0] < sea.gradient_error()


def test_it_declines_ground_roll():
    assert "ground roll" in str(rom.RomFit()(rom.condition(hammer_line())))


def test_invert_takes_it_where_nothing_else_shows_the_background(tmp_path):
    x, z = np.arange(0, 2001, 12.5), np.arange(0, 1251, 12.5)
    truth = rom.VelocityModel(3000 + 800.0 * (np.hypot(x[:, None] - 1000, z - 500) < 290) + 500 * (z > 950), x, z)
    array, gun = rom.Geometry(225 + 67.5 * np.arange(24)), rom.airgun_wavelet(7, 18)
    clean = rom.simulate(truth, array, gun, np.arange(0, 1, 0.004), spacing=12.5)
    noise = 0.01 * clean.data.std() * np.random.default_rng(0).standard_normal(clean.data.shape)
    gathers, saved = rom.Gathers.on(array, clean.data + noise, clean.time), tmp_path / "saved.npz"

    def off(model):
        return np.linalg.norm((model.sample(x, z) / truth.velocity - 1)[40:-40, :72])

    result = rom.invert(gathers, checkpoint=saved)
    assert result.start == rom.RomFit.name
    assert off(result) < 0.7 * off(rom.invert(gathers, starts=[rom.FirstBreakTomography()]))
    assert np.array_equal(rom.invert(gathers, checkpoint=saved, resume=True).velocity, result.velocity)

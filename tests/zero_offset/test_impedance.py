"""A trace measures impedance, and a density law turns that into velocity."""

import numpy as np
import pytest

import pylops_rom as rom

TAU, SIGMA, ECHO = 0.012, 0.008, 0.2


def one_interface(above, below):
    """The direct wave, and the echo with its multiples under a rigid top."""
    time, reflection = TAU * np.arange(70), (below - above) / (below + above)
    return sum(reflection**k * np.exp(-0.5 * ((time - k * ECHO) / SIGMA) ** 2) for k in range(6))


@pytest.mark.parametrize(("top", "density"), [(1500.0, 1000.0), (2000.0, 310 * 2000**0.25)])
def test_gardners_rule_gives_the_velocity_and_the_depth(top, density):
    impedance = 2600 * 310 * 2600**0.25
    trace = one_interface(top * density, impedance)
    profile = rom.invert_1d(trace, tau=TAU, sigma=SIGMA, surface_velocity=top, density="gardner")
    assert np.interp(0.25, profile.traveltime, profile.impedance) == pytest.approx(impedance, rel=0.01)
    assert np.interp([0.04, 0.25], profile.traveltime, profile.velocity) == pytest.approx([top, 2600], rel=0.01)
    assert np.interp(0.25, profile.traveltime, profile.depth) == pytest.approx(0.1 * top + 0.15 * 2600, rel=0.02)


def test_constant_density_takes_all_of_the_impedance_for_velocity():
    profile = rom.invert_1d(one_interface(1.0, 2.0), tau=TAU, sigma=SIGMA, surface_velocity=1500)
    assert np.interp(0.25, profile.traveltime, profile.velocity) == pytest.approx(3000, rel=0.01)
    assert profile.impedance == pytest.approx(1000 * profile.velocity)


def test_a_law_that_fixes_no_velocity_is_refused():
    with pytest.raises(rom.InputError, match="does not rise"):
        rom.invert_1d(one_interface(1, 2), tau=TAU, sigma=SIGMA, surface_velocity=2000, density=lambda v: 1e12 / v**2)

"""Layers, water and the limits of rock in the tomography, against closed forms."""

import numpy as np
import pytest
from land import exact_picks, model_error, true_times

import pylops_rom as rom

SOURCE, RECEIVER = (x.ravel() for x in np.meshgrid(np.arange(0.0, 121, 12), np.arange(1.0, 120, 2)))
GROUNDS = {
    "level": ((500, 2500), (8,), 0),
    "dipping": ((500, 2500), (5,), 4),
    "three layers": ((400, 1500, 3500), (4, 10), 2),
}


def head_waves(velocity, thickness, dip):
    """Parallel beds under a wedge. The thicknesses are vertical, and the first is that at x = 0."""
    angle, offset, slowness = np.radians(dip), np.abs(RECEIVER - SOURCE), 1 / np.array(velocity)
    crossed = [2 * thickness[0] + np.tan(angle) * (SOURCE + RECEIVER), *(2 * one for one in thickness[1:])]
    times = [offset * slowness[0]]
    for k, along in enumerate(slowness[1:], 1):
        delay = sum(crossed[j] * np.sqrt(slowness[j] ** 2 - along**2) for j in range(k))
        times.append(np.cos(angle) * (offset * along + delay))
    noise = 0.0003 * np.random.default_rng(0).standard_normal(offset.size)
    return rom.Picks(SOURCE, RECEIVER, np.min(times, axis=0) + noise)


@pytest.mark.parametrize("ground", GROUNDS)
def test_refractors_are_found_at_their_depths_and_the_truth_is_within_the_error_bar(ground):
    velocity, thickness, dip = GROUNDS[ground]
    result = rom.invert(picks=head_waves(*GROUNDS[ground]))
    assert result.tomogram.is_blocky
    for depth, found in zip(np.cumsum(thickness), result.tomogram.refractors, strict=True):
        true = depth + np.tan(np.radians(dip)) * found.x
        assert found.is_seen.mean() > 0.7
        assert np.abs(found.depth / true - 1)[found.is_seen].max() < 0.1
        assert np.mean((np.abs(found.depth - true) < 2 * found.uncertainty)[found.is_seen]) > 0.9
    below = result.z - np.tan(np.radians(dip)) * result.x[:, None]
    truth = np.array(velocity)[np.searchsorted(np.cumsum(thickness), below)]
    within = np.abs(result.velocity - truth) < 2 * result.uncertainty
    assert within[result.z < result.trusted_depth[:, None]].mean() > 0.9


def test_the_smooth_model_can_be_asked_for_and_its_error_bar_knows_of_the_refractor():
    result = rom.invert(picks=head_waves(*GROUNDS["level"]), layers=1)
    at = np.searchsorted(result.x, 60), np.searchsorted(result.z, 9)
    assert not result.tomogram.is_blocky
    assert 2500 - 2 * result.uncertainty[at] < result.velocity[at] < 2000


def test_a_gradient_stays_smooth_unless_layers_are_asked_for():
    picks = exact_picks(noise=0.0003)
    assert not rom.tomography(picks).is_blocky
    assert len(rom.tomography(picks, layers=3).refractors) == 2
    with pytest.raises(rom.InputError, match="layers must be"):
        rom.tomography(picks, layers=9)


def test_larger_stated_errors_give_a_larger_error_bar_and_the_same_model():
    picks = exact_picks(noise=0.0003)
    models = [rom.tomography(picks.with_times(picks.time, uncertainty=one)) for one in (0.0003, 0.001, 0.003, 0.01)]
    spreads = [np.median((one.spread / one.velocity)[:, one.z < 12]) for one in models]
    assert np.all(np.diff(spreads) > 0)
    assert max(map(model_error, models)) < 0.025


def test_velocities_beyond_those_of_rock_need_bounds():
    picks = exact_picks(noise=0.0001)
    stretched = rom.Picks(10 * picks.source_x, 10 * picks.receiver_x, picks.time)
    with pytest.warns(rom.RomWarning, match="positions or the times are wrong"):
        result = rom.invert(picks=stretched)
    assert result.velocity.max() < 7000
    assert not result.trusted_depth.any()
    allowed = rom.invert(picks=stretched, bounds=(2000, 30000))
    assert allowed.sample([470.0], [100.0]).item() == pytest.approx(9000, rel=0.05)


def test_a_hole_between_the_rays_is_not_trusted():
    """Two short spreads show only the top, and the rays from one to the other pass far below the gap."""
    stations = np.append(np.arange(0.0, 21, 2), np.arange(80.0, 101, 2))
    source, receiver = (x.ravel() for x in np.meshgrid(stations[::2] + 1, stations))
    model = rom.tomography(rom.Picks(source, receiver, true_times(source, receiver)), layers=1)
    middle = np.searchsorted(model.x, 50)
    assert model.coverage[middle, model.z > 15].any()
    assert model.trusted_depth[middle] < 5


def ocean_bottom_picks():
    """2 km of water, 1 km of sediment at 1950 m/s, and basement at 5000 m/s."""
    source, receiver = (x.ravel() for x in np.meshgrid(np.arange(0.0, 40e3, 400), np.arange(5e3, 36e3, 6e3)))
    offset, rises = np.abs(receiver - source), np.sqrt(np.array([1500.0, 1950.0]) ** -2 - 5000.0**-2)
    time = np.minimum(np.hypot(offset, 1990) / 1500, offset / 5000 + rises @ [1990, 2000])
    return rom.Picks(source, receiver, time, uncertainty=0.02, source_z=10.0, receiver_z=2000.0)


@pytest.mark.parametrize("floor", [2000.0, None])
def test_ocean_bottom_picks_keep_the_water_and_find_the_basement(floor):
    model = rom.invert(picks=ocean_bottom_picks(), sea_floor=floor)
    column = model.sample([20e3], [100.0, 1000.0, 1700.0, 2500.0, 3600.0])[0]
    np.testing.assert_allclose(column[:3], 1500, rtol=0.01)
    np.testing.assert_allclose(column[3:], [1950, 5000], rtol=0.08)


def test_reduced_picks_are_recognised_and_can_be_read(tmp_path):
    picks = ocean_bottom_picks()
    reduced = rom.Picks(**vars(picks) | {"time": picks.time - np.abs(picks.offset) / 6000})
    rom.write_picks(tmp_path / "picks.csv", reduced)
    with pytest.warns(rom.RomWarning, match="reduction_velocity"):
        rom.invert(picks=reduced)
    np.testing.assert_allclose(rom.read_picks(tmp_path / "picks.csv", reduction_velocity=6000).time, picks.time, 1e-5)


def test_the_command_writes_and_draws_the_refractor(tmp_path):
    from typer.testing import CliRunner

    from pylops_rom.cli.app import app

    rom.write_picks(tmp_path / "picks.csv", head_waves(*GROUNDS["level"]))
    files = {"--picks": "picks.csv", "-o": "model.npz", "--refractors": "base.csv", "--report": "report.png"}
    arguments = [word for flag, name in files.items() for word in (flag, str(tmp_path / name))]
    done = CliRunner().invoke(app, ["invert", *arguments, "--layers", "2"])
    assert "Refractor" in done.output
    table = np.genfromtxt(tmp_path / "base.csv", delimiter=",", names=True)
    assert np.median(table["depth"]) == pytest.approx(8, rel=0.05)
    assert np.median(table["velocity_below"]) == pytest.approx(2500, rel=0.03)

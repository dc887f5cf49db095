from dataclasses import replace

import numpy as np
import pytest
from land import HILL, RECEIVERS, SHOTS, SLOPE, exact_picks, hammer_line, model_error

import pylops_rom as rom
from pylops_rom.modelling.rays import Rays

NOISE = 0.0003
LAYOUTS = {
    "five shots, two off the ends": ([-20.0, -4, 46, 96, 112], 4.0 * np.arange(24), np.inf),
    "rolling split spread": (np.arange(-39.0, 140, 6), np.arange(-40.0, 140, 2), 50),
    "irregular": (
        np.sort((random := np.random.default_rng(3)).uniform(0, 95, 9)),
        np.sort(random.uniform(0, 95, 35)),
        np.inf,
    ),
    "few receivers": (RECEIVERS, SHOTS, np.inf),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_gradient(layout):
    shots, receivers, longest = LAYOUTS[layout]
    model = rom.tomography(exact_picks(shots, receivers, longest=longest, noise=NOISE))
    assert model_error(model) < 0.025
    assert np.std(model.residual) == pytest.approx(NOISE, rel=0.3)
    assert [finding.kind for finding in model.findings] == ["at_source"] * (layout == "irregular")


@pytest.mark.parametrize("ground", [SLOPE, HILL], ids=["slope", "hill"])
def test_the_ground_shapes_the_model(ground):
    model = rom.tomography(exact_picks(ground=ground, noise=NOISE))
    assert model_error(model) < 0.03
    np.testing.assert_allclose(model.datum - model.ground, ground(model.x))
    for column, depth in zip(model.velocity, model.ground, strict=True):
        assert np.ptp(np.append(column[model.z <= depth], column[0])) == 0


def test_a_slow_patch_is_found_where_it_is():
    x, z = np.arange(-5.0, 100), np.arange(0, 40.0, 0.5)
    truth = rom.VelocityModel((500 + 40 * z) * (1 - 0.3 * np.exp(-(((x[:, None] - 60) / 8) ** 2) - (z / 5) ** 2)), x, z)
    picks = exact_picks()
    model = rom.tomography(picks.with_times(rom.first_arrivals(truth, picks, spacing=0.3), uncertainty=NOISE))
    np.testing.assert_allclose(model.sample([25.0, 60.0], [3.0]), truth.sample([25.0, 60.0], [3.0]), rtol=0.05)


def test_noisier_picks_get_a_smoother_model():
    model = rom.tomography(exact_picks(noise=10 * NOISE))
    assert np.std(model.sample(RECEIVERS, [6.0])) < 0.03 * 740
    assert model_error(model) < 0.06


def test_a_tenth_of_wild_picks_does_no_harm():
    picks, random = exact_picks(noise=NOISE), np.random.default_rng(2)
    wild = (random.random(len(picks)) < 0.1) * random.uniform(0.005, 0.08, len(picks))
    assert model_error(rom.tomography(replace(picks, time=picks.time + wild))) < 0.025


def test_statics_are_found():
    picks, random = exact_picks(noise=NOISE), np.random.default_rng(2)
    shots, receivers = random.normal(0, 0.0005, SHOTS.size), random.normal(0, 0.0005, RECEIVERS.size)
    shots[4] = 0.02
    model = rom.tomography(replace(picks, time=picks.time + shots[picks.shot] + receivers[picks.receiver]))
    assert np.std(model.shot_statics - shots) < 0.0003
    assert np.corrcoef(model.receiver_statics, receivers)[0, 1] > 0.8
    assert [(one.kind, one.numbers["positions"]) for one in model.findings] == [("mistimed", (37.0,))]
    assert model_error(model) < 0.03


def test_only_depths_with_rays_are_trusted():
    model = rom.tomography(exact_picks(longest=50, noise=NOISE))
    deepest = np.hypot(25, 500 / 40) - 500 / 40  # Of the arc with the longest offset.
    assert np.interp(47, model.x, model.trusted_depth) == pytest.approx(deepest, rel=0.2)
    assert model.trusted_depth[0] < deepest / 3
    assert not model.coverage[:, model.z > 1.3 * deepest].any()


def test_nothing_depends_on_scale():
    picks = exact_picks(noise=NOISE)
    large = rom.Picks(128 * picks.source_x, 128 * picks.receiver_x, 32 * picks.time, uncertainty=32 * NOISE)
    small, scaled = rom.tomography(picks), rom.tomography(large)
    np.testing.assert_allclose(scaled.sample(128 * small.x, 128 * small.z), 4 * small.velocity, rtol=1e-3)


def test_picks_that_no_ground_explains_are_warned_of():
    picks = exact_picks(noise=NOISE)
    with pytest.warns(rom.RomWarning, match="times their uncertainty"):
        rom.invert(picks=replace(picks, time=np.random.default_rng(0).permutation(picks.time)))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda picks: picks.select(np.arange(8)), "too few usable picks: 8"),
        (lambda picks: picks.select(np.abs(picks.offset) < 4), "at 2 offsets"),
        (lambda picks: replace(picks, time=1e3 * picks.time), "give times in seconds"),
        (lambda picks: picks.time, "must be Picks"),
    ],
)
def test_picks_that_cannot_give_a_model_are_refused(spoil, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.tomography(spoil(exact_picks()))


def with_one(picks, name, value):
    values = getattr(picks, name).copy()
    values[30] = value
    return replace(picks, **{name: values})


def test_a_time_in_the_wrong_unit_is_named_and_does_no_harm():
    model = rom.tomography(with_one(exact_picks(noise=0.0003), "time", 61.0))
    (finding,) = model.findings
    assert [finding.numbers[name] for name in ("count", "source_x", "receiver_x")] == [1, -3, 60]
    assert model_error(model) < 0.03


def test_a_mistyped_position_and_uncertainties_in_another_unit_are_refused():
    with pytest.raises(rom.InputError, match="one pick alone has a station at 600 m"):
        rom.tomography(with_one(exact_picks(), "receiver_x", 600.0))
    with pytest.raises(rom.InputError, match=r"median uncertainty, 0\.3 s, exceeds"):
        rom.tomography(replace(exact_picks(), uncertainty=0.3))


@pytest.mark.parametrize("interrupted", [2, 7], ids=["while picking", "in the tomography"])
def test_an_interrupted_land_line_resumes_to_the_same_model(interrupted, tmp_path, monkeypatch):
    gathers, traced, trace = hammer_line(SHOTS[::2], RECEIVERS[::2]), [], Rays.trace

    def counted(rays, slowness):
        traced.append(slowness)
        if len(traced) == last:
            raise KeyboardInterrupt
        return trace(rays, slowness)

    monkeypatch.setattr(Rays, "trace", counted)
    last = None
    expected, unbroken = rom.invert(gathers).velocity, len(traced)
    last = unbroken + 1 + interrupted
    with pytest.raises(KeyboardInterrupt):
        rom.invert(gathers, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(rom.invert(gathers, checkpoint=tmp_path / "run", resume=True).velocity, expected)
    assert len(traced) - last < unbroken

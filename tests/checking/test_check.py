"""Checks against first breaks in a gradient, whose times have a closed form."""

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.sentences import comparison_words

pytestmark = pytest.mark.filterwarnings("ignore:the model is doubtful")

X, Z = np.arange(0, 2001, 20.0), np.arange(0, 301, 10.0)
TRUE = np.tile(1000 + 8 * Z, (X.size, 1))


def picks_along(shots, receivers, reach=700):
    source, receiver = (x.ravel() for x in np.meshgrid(shots, receivers, indexing="ij"))
    offset = np.abs(receiver - source)
    picks = rom.Picks(source, receiver, np.arcsinh(offset / 250) / 4, uncertainty=np.full(offset.size, 0.001))
    return picks.select((offset > 0) & (offset <= reach))


PICKS = picks_along(np.arange(0, 2001, 100.0), np.arange(10, 2000, 20.0))


def checked(factor, picks=PICKS, **options):
    return rom.check(model=rom.VelocityModel(TRUE * factor, X, Z), picks=picks, **options)


def test_the_truth_is_fit_and_is_not_changed():
    check = checked(1.0)
    assert (check.verdict.doubtful, check.warnings, check.departures) == (False, (), ())
    assert np.nanmax(np.abs(check.excess)) < 0.02
    np.testing.assert_array_equal(check.model.velocity, TRUE)


def test_a_wrong_stretch_is_placed_along_the_line():
    with pytest.warns(rom.RomWarning, match=r"% too slow along 1[12]\d\d to \d+ m"):
        check = checked(np.where(X[:, None] > 1200, 0.9, 1.0))
    (part,) = check.departures
    assert part.excess == pytest.approx(-0.1, abs=0.025)
    assert check.verdict.stretches[-1][1] < 1250


def test_a_wrong_layer_is_placed_in_depth():
    part = checked(np.where(Z > 100, 1.08, 1.0)).departures[0]
    assert part.excess > 0.04
    assert 70 < part.top < 130


def test_models_are_ranked_by_their_error():
    checks = [checked(factor) for factor in (1.0, 0.97, 1.06, 0.9)]
    for rank, better in enumerate(checks):
        assert all(better.is_better_than(worse) and not worse.is_better_than(better) for worse in checks[rank + 1 :])


def test_a_comparison_says_that_the_other_model_is_doubtful():
    with pytest.warns(rom.RomWarning):
        checks = {"slow": checked(0.9), "true": checked(1.0)}
    assert comparison_words(checks).startswith("true is the better model, since it alone is not doubtful")


def test_a_well_that_the_model_misses_is_named():
    depth = np.arange(10.0, 150)
    wells = [rom.Well(800.0, depth, 1000 + 8 * depth, name="A"), rom.Well(1200.0, depth, 1100 + 8.8 * depth, name="B")]
    with pytest.warns(rom.RomWarning, match="the well B at 1200 m by -9"):
        check = checked(1.0, wells=wells)
    assert [(tie.name, tie.is_used) for tie in check.ties] == [("A", True), ("B", False)]
    assert not check.verdict.doubtful


def test_the_tiles_of_a_long_line_give_each_trace_once(monkeypatch):
    monkeypatch.setattr("pylops_rom.inversion.tiling.MOST_TRACES", 100)
    picks = picks_along(np.arange(0, 2001, 50.0), np.arange(10, 2000, 20.0), reach=300)
    check = checked(np.where(X[:, None] < 700, 1.1, 1.0), picks)
    np.testing.assert_array_equal(check.traces.offset, picks.offset)
    (part,) = check.departures
    assert part.excess == pytest.approx(0.1, abs=0.025)
    assert 600 < part.last < 800


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (rom.VelocityModel(TRUE[:70], X[:70], Z), "covers 0 to 1380 m"),
        (rom.VelocityModel(TRUE, X / 1000, Z / 1000), "covers 0 to 2 m"),
        (rom.VelocityModel(TRUE, X, Z / 1000), "ends 0.3 m deep"),
        (rom.VelocityModel(TRUE / 0.3048, X, Z), r"3.2\d times as fast as the first breaks"),
        (None, "no model"),
    ],
)
def test_a_model_that_is_not_of_the_line_is_refused(model, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.check(model=model, picks=PICKS)


def test_pictures_of_traces_need_traces():
    with pytest.raises(rom.InputError, match="need gathers"):
        checked(1.0, migrate=True)

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest

import pylops_rom as rom


@pytest.fixture(scope="module")
def result(case):
    with pytest.warns(rom.RomWarning):
        return rom.invert(case.gathers, wavelet="gaussian:0.028", surface_velocity=1500, sweeps=0, order=6)


@pytest.mark.parametrize(("length", "unit"), [(0.04, "mm"), (90.0, "m"), (12e3, "km")])
def test_axes_suit_the_scale_and_depth_points_down(length, unit):
    axis = np.linspace(0, length, 11)
    axes = rom.plot_model(rom.VelocityModel(np.full((11, 11), 1500.0), axis, axis)).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (f"Position ({unit})", f"Depth ({unit})")
    assert axes.get_ylim()[0] == pytest.approx(1.05 * length / {"mm": 1e-3, "m": 1, "km": 1e3}[unit])


def test_report_shades_what_lies_below_the_trusted_depth(result):
    result = replace(result, trusted_depth=np.full(result.x.size, 0.6 * result.z[-1]))
    (shade,) = [c for c in rom.plot_inversion(result).axes[0].collections if c.get_label() == "not trusted"]
    x, depth = result.x[result.x.size // 2], result.trusted_depth[result.x.size // 2]
    assert shade.get_paths()[0].contains_points([(x, 0.95 * depth), (x, 1.02 * depth)]).tolist() == [False, True]


def test_report_shows_the_uncertainty(result):
    (panel,) = [axes for axes in rom.plot_inversion(result).axes if axes.get_title("left").startswith("Uncertainty")]
    np.testing.assert_array_equal(panel.collections[0].get_array(), result.uncertainty.T)


def test_report_carries_the_warnings(result):
    assert "the record is too short" in " ".join(text.get_text() for text in rom.plot_inversion(result).texts)


def test_comparison_states_the_relative_error(case):
    fast = rom.VelocityModel(1.05 * case.truth.velocity, case.truth.x, case.truth.z)
    assert "Error 5.0 %" in [axes.get_title("left") for axes in rom.plot_comparison(case.truth, {"fast": fast}).axes]


@pytest.mark.parametrize(
    "draw",
    [
        lambda case: rom.plot_comparison(case.truth, {"start": rom.read_model(1500.0)}, title="Line 7"),
        lambda case: rom.plot_survey(case.gathers),
    ],
    ids=["comparison", "survey"],
)
def test_figure_is_the_same_after_importing_pylops_has_enlarged_the_default_font(case, draw):
    for size in 10, 16:
        with mpl.rc_context({"font.size": size}):
            rom.save_figure(f"{size}.png", draw(case), dpi=40)
    assert Path("10.png").read_bytes() == Path("16.png").read_bytes()


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_figure_is_saved_without_pyplot_or_a_change_of_settings(monkeypatch, name, start):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    settings = mpl.rcParams.copy()
    image = rom.Image(np.zeros((1, 3)), [5.0], [0.0, 1.0, 2.0])
    rom.save_figure(name, rom.plot_image(image, title=r"$\no_maths$.sgy"))
    assert Path(name).read_bytes().startswith(start)
    assert dict.__eq__(mpl.rcParams, settings)


def test_figure_that_cannot_be_drawn_leaves_the_old_file(case, tmp_path):
    Path("a.png").write_text("earlier")
    figure = rom.plot_model(case.truth)
    figure.text(0, 0, r"$\no_maths$")
    with pytest.raises(ValueError, match="no_maths"):
        rom.save_figure("a.png", figure)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_name_with_dollars_and_latin_1_bytes_is_drawn_as_plain_text():
    figure = rom.plot_image(rom.Image(np.zeros((1, 3)), [5.0], [0.0, 1.0, 2.0]), title="$a^$ caf\udce9.sgy")
    rom.save_figure("a.png", figure)
    assert "$a^$ café.sgy" in [figure.get_suptitle(), figure.axes[0].get_title("left")]


def test_picks_too_few_to_invert_are_drawn_and_none_are_refused():
    time, receivers = np.arange(0, 0.5, 0.004), 20.0 * np.arange(1, 13)
    gathers = rom.Gathers(
        rom.ricker_wavelet(20, centre=0.1)(time - receivers[:, None] / 1500)[None], time, [0], receivers
    )
    picks = rom.Picks(np.zeros(3), receivers[:3], receivers[:3] / 1500)
    assert [axes.get_title("left") for axes in rom.plot_picks(gathers, picks).axes] == ["Shot at 0 m"]
    with pytest.raises(rom.InputError, match="no picks"):
        rom.plot_picks(gathers, picks.select(np.zeros(3, bool)))

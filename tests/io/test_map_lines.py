"""A line in map coordinates is spoken of by distance and CDP, and its tables may be in any of its measures."""

import numpy as np
import pytest
import segyio
from mapped import HEADING, RECEIVER, RECEIVERS, SHOTS, SOURCE, cdp_at, on_map, write_mapped, write_table
from numpy.testing import assert_allclose
from segy_files import noise, write_line

import pylops_rom as rom
from pylops_rom.conditioning.first_breaks.checks import picks_on
from pylops_rom.findings import found, named_by
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.reader import as_model
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.steering import horizons_in, zones_in
from pylops_rom.survey.model import on_line

AT = np.array([0.0, 250.0, 575.0])


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    return write_mapped(tmp_path_factory.mktemp("mapped") / "shots.sgy")


@pytest.fixture(scope="module")
def gathers(shots):
    return rom.read_gathers(shots)


def measures(gathers, at):
    point = on_map(at)
    stored = gathers.line.position(point.real, point.imag)
    return {
        "x as distance": {"x": at},
        "x as stored": {"x": stored},
        "distance": {"Distance (km)": at / 1000},
        "map": {"easting": point.real, "northing": point.imag},
        "x and y": {"x": point.real, "y": point.imag},
        "easting": {"easting": point.real},
        "cdp": {"CDP": cdp_at(at)},
        "shot point": {"SP": 201 + at / 25},
    }


WAYS = ["x as distance", "x as stored", "distance", "map", "x and y", "easting", "cdp", "shot point"]


def test_x_stays_the_projected_coordinate_and_is_named_by_distance_and_cdp(gathers):
    assert_allclose(gathers.receiver_x, (on_map(RECEIVERS) / HEADING).real, rtol=1e-5)
    assert gathers.line.name(gathers.source_x[1]) == "125 m (CDP 1011)"
    assert gathers.line.name_range(*gathers.extent) == "0 to 575 m (CDP 1001 to 1047)"
    (finding,) = named_by(gathers.line, [found("odd_gathers", positions=tuple(gathers.source_x[:2]))])
    assert str(finding).endswith("at 25, 125 m (CDP 1003, 1011).")


def test_a_line_whose_x_is_a_distance_reads_as_its_x(tmp_path):
    line = rom.read_gathers(
        write_line(tmp_path / "near.sgy", sy=6e6, gy=6e6, cdp=np.arange(12) % 4 + 2 * (np.arange(12) // 4))
    ).line
    assert line.numbering("CDP").step == 12.5
    assert line.name_range(100.0, 175.25) == "100 to 175.25 m"


@pytest.mark.parametrize(
    ("cdp", "name"),
    [
        (3000 - (SOURCE + RECEIVER) / 25, "125 m (CDP 2990)"),
        (np.where(np.arange(SOURCE.size) == 7, 99999, cdp_at((SOURCE + RECEIVER) / 2)), "125 m (CDP 1011)"),
        (np.arange(SOURCE.size), "125 m (SP 206)"),
    ],
    ids=["falling", "one wrong", "a counter"],
)
def test_cdp_numbers_are_used_only_if_they_follow_the_midpoints(tmp_path, cdp, name):
    read = rom.read_gathers(write_mapped(tmp_path / "shots.sgy", cdp=cdp))
    assert read.line.name(read.source_x[1]) == name


@pytest.mark.parametrize("choice", [{"x_range": "200:450"}, {"records": "3-5", "x_range": "200:450"}])
def test_a_part_is_chosen_by_distance_and_keeps_the_distances_of_the_whole(shots, choice):
    part = rom.read_gathers(shots, **choice)
    assert part.line.name_range(*part.extent) == "200 to 450 m (CDP 1017 to 1037)"
    assert_allclose(rom.read_gathers(shots, x_range=part.extent).extent, part.extent)


def test_a_dead_receiver_is_named_by_distance(tmp_path):
    data = noise(SOURCE.size, 100) * (RECEIVER != 50)[:, None]
    notes = rom.read_gathers(write_mapped(tmp_path / "dead.sgy", data=data)).notes
    assert "1 dead receiver: channel 3 at 50 m (CDP 1005)." in notes


@pytest.mark.parametrize("name", ["model.sgy", "model.npz", "model.rsf", "shots.sgy", "shots.npz"])
def test_files_keep_the_names_of_positions(gathers, tmp_path, name):
    part = gathers.window(gathers.source_x[1], np.inf)
    if name.startswith("model"):
        rom.write_model(tmp_path / name, rom.VelocityModel(np.full((2, 2), 900), part.source_x[:2], [0, 5], part.line))
        line = rom.read_model(tmp_path / name).line
    else:
        rom.write_gathers(tmp_path / name, part)
        line = rom.read_gathers(tmp_path / name).line
    assert line.name(gathers.source_x[1]) == "125 m (CDP 1011)"
    if name == "model.sgy":
        with segyio.open(tmp_path / name, ignore_geometry=True) as file:
            assert file.attributes(segyio.TraceField.CDP)[:].tolist() == [1011, 1019]


@pytest.mark.parametrize("way", WAYS)
def test_every_table_takes_every_measure(shots, gathers, tmp_path, way):
    def table(at, **values):
        return write_table(tmp_path / "table.csv", **measures(gathers, at)[way], **values)

    def is_at(x, at):
        assert_allclose(gathers.line.distance(x), at, atol=0.05)

    is_at(as_sea_floor(table(AT, depth=[50, 60, 70]), gathers).x, AT)
    is_at(horizons_in(table(AT, z=[50, 60, 70]), Place.of(gathers))[0].x, AT)
    is_at(zones_in(table(AT, z=[50, 90, 50], velocity=[900] * 3), Place.of(gathers))[0].x, AT)
    ground = rom.read_gathers(shots, topography=table(AT, elevation=[50, 60, 50])).topography
    is_at(ground.x[ground.elevation.argmax()], 250)
    given = table(np.repeat(AT, 2), depth=[0, 50] * 3, velocity=[900, 950, 1000, 1100, 900, 950])
    is_at(on_line(as_model(given, gathers), gathers.line, gathers.extent, "model").x, AT)
    if way != "shot point":  # In a well, SP is a curve.
        is_at(rom.read_wells(table(AT[[1, 1]], depth=[0, 50], velocity=[900, 950]), gathers)[0].x, 250)


@pytest.mark.parametrize("ending", ["250", "distance=250", "cdp=1021", "sp=211"])
def test_a_well_is_placed_after_its_name(gathers, tmp_path, ending):
    path = write_table(tmp_path / "well.csv", depth=[0, 50], velocity=[900, 950])
    assert_allclose(gathers.line.distance(rom.read_wells(f"{path}@{ending}", gathers)[0].x), 250, atol=0.05)


def test_picks_and_a_bare_model_may_go_by_distance(gathers, tmp_path):
    time = np.abs(RECEIVER - SOURCE) / 900
    path = write_table(tmp_path / "picks.csv", source_distance=SOURCE, receiver_distance=RECEIVER, time=time)
    assert_allclose(np.unique(picks_on(rom.read_picks(path), gathers).source_x), gathers.source_x)
    model = rom.VelocityModel(np.full((SHOTS.size, 1), 900.0), SHOTS, [0.0])
    assert_allclose(on_line(model, gathers.line, gathers.extent, "model").x, gathers.source_x, atol=0.05, rtol=0)


def test_a_table_that_fits_two_measures_is_refused_until_its_column_is_named(tmp_path):
    # The foot of the perpendicular from the map's origin is on this line, so its stored x runs from -200 m.
    gathers = rom.read_gathers(write_mapped(tmp_path / "shots.sgy", start=(5e6j - 200) * HEADING))
    line, at = gathers.line, np.array([0.0, 100.0])
    with pytest.raises(
        rom.InputError, match=r"floor.csv: 0 to 100 m is on the line both as a position .* name the col"
    ):
        as_sea_floor(write_table(tmp_path / "floor.csv", x=at, depth=[50, 60]), gathers)
    assert_allclose(as_sea_floor(write_table(tmp_path / "a.csv", position=at, depth=[50, 60]), gathers).x, at)
    assert_allclose(line.distance(as_sea_floor(write_table(tmp_path / "b.csv", distance=at, z=[5, 6]), gathers).x), at)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": AT + 9000}, r"runs from 9000 to 9575 m \(CDP 1721 to 1767\), but the line runs from 0 to 575 m"),
        ({"easting": on_map(AT).real + 900, "northing": on_map(AT).imag}, "to the side of the line"),
    ],
)
def test_a_sea_floor_that_is_elsewhere_is_refused(gathers, tmp_path, columns, cause):
    with pytest.raises(rom.InputError, match=cause):
        as_sea_floor(write_table(tmp_path / "floor.csv", **columns, depth=[50, 60, 70]), gathers)


def test_a_northing_is_not_taken_for_a_depth(gathers, tmp_path):
    with pytest.raises(rom.InputError, match="depth, with distance, cdp, or easting and northing"):
        as_sea_floor(write_table(tmp_path / "floor.csv", **measures(gathers, AT)["map"]), gathers)


def test_numbers_that_the_survey_lacks_are_refused(tmp_path):
    gathers = rom.read_gathers(write_mapped(tmp_path / "shots.sgy", cdp=0))
    with pytest.raises(rom.InputError, match="given as CDP numbers, but the survey has only SP numbers"):
        as_sea_floor(write_table(tmp_path / "floor.csv", cdp=cdp_at(AT), depth=[50, 60, 70]), gathers)


def test_the_verdict_and_the_figure_give_distance_and_cdp(gathers):
    time = 0.3 * np.arcsinh(np.abs(RECEIVER - SOURCE) / 300)
    picks = picks_on(rom.Picks(SOURCE, RECEIVER, time), gathers)
    result = rom.invert(picks=picks, layers=1)
    first, last = gathers.line.distance(result.verdict.stretches[0])
    assert f"along {first:.0f} to {last:.0f} m (CDP {cdp_at(first):.0f} to {cdp_at(last):.0f})" in str(result.verdict)
    figure = rom.plot_model(result)
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.child_axes[0].get_xlabel()) == ("Distance along the line (m)", "CDP")
    assert_allclose(axes.get_xlim(), [0, 575], atol=30)
    assert_allclose(axes.child_axes[0].get_xlim(), cdp_at(axes.get_xlim()), atol=0.01)

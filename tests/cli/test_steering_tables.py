"""Wells and steering from plain tables."""

from pathlib import Path

import numpy as np
import pytest
from land import exact_picks, true_velocity

import pylops_rom as rom
from pylops_rom.io.models.uncertainty import as_deviation
from pylops_rom.io.tables.steering import horizons_in, mutes_in, zones_in


def table(name, text):
    Path(name).write_text(text)
    return Path(name)


def test_every_flag_reaches_the_model_the_summary_and_the_report(run):
    rom.write_picks("picks.csv", exact_picks(np.arange(-3.0, 98, 20), 4.0 * np.arange(24), longest=50, noise=5e-4))
    log = "".join(f"50,{z},{true_velocity(100 - z)}\n" for z in range(1, 20))
    flags = {
        "--well": table("B-2.csv", f"x,z,velocity\n{log}"),
        "--hold": table("zone.csv", "x,z,velocity\n0,24,1600\n20,28,\n"),
        "--max-velocity": table("most.csv", "depth,velocity\n0,700\n30,1700\n"),
        "--horizons": table("deep.csv", "x,z\n0,900\n90,900\n"),
        "--mutes": table("mute.csv", "offset,start (ms),end (ms)\n45,0,200\n60,0,200\n"),
        "--prior": "500:1700@30",
        "--prior-uncertainty": "5%",
    }
    words = [word for pair in flags.items() for word in pair]
    done = run("invert", "--picks", "picks.csv", "--depth", 30, *words, "-o", "model.npz", "--report", "report.png")
    assert (done.status, len(done.errors)) == (0, 1)
    assert "horizon 1 meets no cell" in done.errors[0]
    assert "B-2, 1 m to 19 m deep: the model differs by" in done.out
    model = rom.read_model("model.npz")
    assert model.sample([10], [26]).item() == pytest.approx(1600)
    assert model.sample([50], [30]).item() == pytest.approx(1700, rel=0.02)
    own = as_deviation(None, model, "model.npz")
    assert 0.04 < np.median(own.velocity[:, -1] / model.velocity[:, -1]) < 0.055


def test_tables_hold_several_things_in_any_units():
    salt, box = zones_in(
        table("z.csv", "Zone;X (km);Depth (ft);Vp (km/s)\nsalt;1;1000;4,5\n;2;1000;\n;1,5;500;\nb;3;0;\n;4;9;\n")
    )
    assert (salt.velocity, box.velocity, box.x.size) == (4500, None, 4)
    assert salt.holds(np.array([1500, 1100]), 200).tolist() == [True, False]
    top, base = horizons_in(table("h.txt", "top 90 20\nbase 0 50\ntop 0 10\nbase 90 60\n"))
    assert (top([45]).item(), base([45]).item()) == (15, 55)
    (mute,) = mutes_in(table("m.csv", "end (ms),offset,start (ms)\n900,500,600\n300,0,0\n"))
    assert mute.clearance(-250, np.array([0.2, 0.5, 0.8])) == pytest.approx([0.1, 0, 0.2])


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (zones_in, "x,z,velocity\n0,0,900\n5,5,900\n9,9,1200\n", "has 2 velocities"),
        (horizons_in, "x,twt\n0,1.2\n5,1.3\n", "name them x and z"),
        (horizons_in, "x,z\n0,10\n0,50\n", "tell horizons apart"),
        (horizons_in, "x,z\n0,-10\n9,-50\n", "not elevations"),
        (horizons_in, "horizon,x,z\ntop,0,10\nTop,9,10\ntpo,20,10\n", "line 4 is the only row of 'tpo'"),
        (mutes_in, "0,0.5,0.1\n90,0.5,0.1\n", "ends before it starts"),
    ],
)
def test_a_table_that_is_unclear_is_refused(read, text, cause):
    with pytest.raises(rom.InputError, match=cause):
        read(table("table.csv", text))

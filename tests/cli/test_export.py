"""The hand-over needs no script."""

import csv
from pathlib import Path

import numpy as np
import pytest
import segyio
from mapped import RECEIVER, SOURCE, write_mapped, write_table
from numpy.testing import assert_allclose

import pylops_rom as rom

X, Z = np.arange(0, 601, 30.0), np.arange(0, 201, 8.0)


@pytest.fixture(autouse=True)
def stored(in_empty_folder):
    velocity = np.tile(600 + 4 * Z, (X.size, 1))
    model = rom.SavedModel(velocity, X, Z, uncertainty=velocity / 20, source_wavelet=rom.ricker_wavelet(20, centre=0.1))
    for name in "model.npz", "model.sgy":
        rom.write_model(name, model, description=["Verdict: " + "a long sentence " * 9 + "ends"])


@pytest.mark.parametrize("name", ["model.npz", "model.sgy"])
def test_one_command_delivers_a_stored_model_on_the_cdps_of_its_survey(run, name):
    write_mapped(Path("shots.sgy"))
    files = "-o out.sgy -o out.txt --vrms vrms.sgy --vint vint.csv --save-wavelet source.sgy --statics statics.csv"
    options = "--survey shots.sgy --grid cdp,4 --time-step 0.002 --replacement-velocity 1000"
    done = run("export", name, *files.split(), *options.split())
    assert (done.status, done.errors) == (0, [])
    copy = rom.read_saved_model("out.sgy")
    assert_allclose([copy.velocity[7], 20 * copy.uncertainty[7]], [600 + 4 * copy.z] * 2, rtol=1e-5)
    assert copy.description[1].split()[::28] == ["Verdict:", "ends"]
    with segyio.open("vrms.sgy", ignore_geometry=True) as file:
        assert (file.attributes(21)[:].tolist(), file.samples[1]) == (list(range(1001, 1050)), 2)
    with segyio.open("source.sgy", ignore_geometry=True) as file:
        assert file.samples[file.trace[0].argmax()] == 100
    rows = list(csv.DictReader(Path("statics.csv").read_text().splitlines()))
    assert len(rows) == 6 + 24
    assert float(rows[-1]["total_static_ms"]) == pytest.approx(100 - 250 * np.log(1000 / 600), abs=0.01)


def test_invert_writes_a_chosen_grid_and_statics_with_their_residuals(run):
    time = 0.3 * np.arcsinh(np.abs(RECEIVER - SOURCE) / 300)
    write_table(Path("picks.csv"), source_x=SOURCE, receiver_x=RECEIVER, time_ms=1e3 * time)
    words = "--picks picks.csv --layers 1 -o land.npz --grid 20,4 --statics statics.csv --replacement-velocity 1500"
    done = run("invert", *words.split())
    assert "20 by 4 m apart" in done.out
    assert "Residual statics" in done.out
    middle = list(csv.DictReader(Path("statics.csv").read_text().splitlines()))[3]
    # The times are those of 1000 m/s at the top, and 6.67 m/s more each metre.
    assert float(middle["datum_static_ms"]) == pytest.approx(75 / 1.5 - 150 * np.log(1.5), abs=0.7)
    assert abs(float(middle["residual_static_ms"])) < 0.5
    refused = run("export", "land.npz", "-o", "land.sgy", "--save-wavelet", "source.sgy")
    assert "was found from first breaks" in refused.errors[0]
    assert not Path("land.sgy").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "nothing to write; give -o, --vint"),
        ("-o model.npz", "both an input and the output"),
        ("-o out.sgy --vrms out.sgy", "both another output and the output"),
        ("-o out.sgy --vrms out.uncertainty.sgy", "both another output and the output"),
        ("-o out.sgy --vrms vrms.su", "the ending chooses the format"),
        ("-o out.sgy --grid cdp", "no CDP numbers"),
        ("-o out.sgy --datum 300", "it needs --statics"),
        ("-o out.sgy --time-step 0.004", "it needs --vint"),
        ("-o out.sgy --vrms vrms.csv --time-step 4", "give that in seconds"),
        ("-o out.sgy --positions geometry.csv", "it describes the gathers of --survey"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(run, words, cause):
    before = set(Path().iterdir())
    done = run("export", "model.npz", *words.split())
    assert done.status != 0
    assert [cause in line for line in done.errors] == [True]
    assert set(Path().iterdir()) == before


def test_netcdf_without_xarray_is_refused_before_the_work(run, monkeypatch):
    monkeypatch.setattr("pylops_rom.io.models.netcdf.find_spec", lambda _: None)
    assert run("invert", "absent.sgy", "-o", "model.nc").errors == [
        "error: model.nc: netCDF needs xarray; install it with: pip install 'pylops-rom[netcdf]'"
    ]

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

WAVELET, TIME = rom.ricker_wavelet(7, centre=0.2), np.arange(0, 1.1, 0.008)
X, Z = np.arange(0, 841, 20.0), np.arange(0, 441, 20.0)
START = rom.VelocityModel(np.tile(1500 + np.maximum(Z - 100, 0), (X.size, 1)), X, Z)
TRUTH = replace(
    START, velocity=START.velocity + 200 * np.exp(-(((X[:, None] - 420) / 150) ** 2) - ((Z - 230) / 60) ** 2)
)


def survey(surface="rigid", depth=0.0):
    geometry = rom.Geometry(np.arange(20, 841, 160), np.arange(0, 841, 40), source_z=depth, receiver_z=depth)
    return rom.simulate(TRUTH, geometry, WAVELET, TIME, surface=surface, spacing=10)


@pytest.fixture(scope="module")
def gathers():
    return survey()


@pytest.fixture(scope="module")
def result(gathers):
    return rom.fwi(gathers, START, wavelet=WAVELET, iterations=12)


def error_left(model):
    return np.linalg.norm(model.sample(X, Z) - TRUTH.velocity) / np.linalg.norm(START.velocity - TRUTH.velocity)


def test_the_grid_is_that_of_the_start_unless_asked_and_the_wavelet_gets_its_sign(gathers, result):
    turned = rom.Gathers.on(gathers, -gathers.data, TIME)
    other = rom.fwi(turned, START, wavelet=WAVELET, iterations=1, frequencies=[6.0], grid=(25, 10))
    assert [(one.x[1], one.z[1]) for one in (result, other)] == [(20, 20), (25, 10)]
    assert [round(float(one.source_wavelet(0.2))) for one in (result, other)] == [1, -1]


def test_a_lens_is_recovered(result):
    assert error_left(result) < 0.5


def test_the_misfit_falls_within_each_of_the_rising_bands(result):
    frequency, misfit = np.array([(entry.frequency, entry.misfit) for entry in result.history]).T
    assert frequency.size == 12
    assert frequency[-1] > frequency[0]
    assert (np.diff(misfit)[np.diff(frequency) == 0] < 0).all()


def test_the_sample_of_the_fit_shows_matching_gathers(result):
    assert np.linalg.norm(result.fit.observed - result.fit.predicted) < 0.05 * np.linalg.norm(result.fit.observed)


def test_marine_data_with_a_known_water_layer():
    found = rom.fwi(survey("free", 25.0), START, wavelet=WAVELET, surface="free", iterations=12, water_depth=90)
    assert error_left(found) < 0.5
    assert (found.velocity[:, Z < 90] == found.surface_velocity).all()


def test_faulty_traces_and_an_unknown_wavelet_do_no_harm(gathers):
    data = gathers.data * np.array([1, -2, 0.5, 3, 1, 7])[:, None, None] * 1e-9
    data[:, 4] = 0
    data[2, 14] = np.clip(data[2, 14], *(0.2 * np.abs(data[2, 14]).max() * np.array([-1, 1])))
    assert error_left(rom.fwi(rom.Gathers.on(gathers, data, TIME), START, iterations=12)) < 0.5


def test_a_shot_of_noise_is_left_out_and_named(gathers, result):
    data = gathers.data.copy()
    data[3] = data.std() * np.random.default_rng(0).standard_normal(data[3].shape)
    found = rom.fwi(rom.Gathers.on(gathers, data, TIME), START, wavelet=WAVELET, iterations=12)
    assert error_left(found) < 1.15 * error_left(result)
    assert any(note.endswith("at 500 m.") for note in found.notes)


def test_the_scale_of_the_survey_does_not_matter(gathers, result):
    small = rom.Gathers(gathers.data, TIME / 1e4, gathers.source_x / 1e4, gathers.receiver_x / 1e4)
    start, wavelet = rom.VelocityModel(START.velocity, X / 1e4, Z / 1e4), rom.ricker_wavelet(7e4, centre=2e-5)
    np.testing.assert_allclose(
        rom.fwi(small, start, wavelet=wavelet, iterations=12).velocity, result.velocity, rtol=0.01
    )


def test_bounds_hold(gathers):
    found = rom.fwi(gathers, START, wavelet=WAVELET, iterations=5, bounds=(1495, 1700))
    assert found.velocity.min() >= 1495
    assert found.velocity.max() == 1700


def test_a_single_velocity_is_a_start(gathers):
    found = rom.fwi(gathers, rom.VelocityModel([[1500.0]], [0], [0]), wavelet=WAVELET, iterations=6, frequencies=[4])
    assert found.misfit < 0.5 * found.initial_misfit


def test_a_model_that_fits_worse_is_not_returned(gathers, monkeypatch):
    monkeypatch.setattr("pylops_rom.inversion.moves.lbfgs", lambda *_, **__: rom.Earth(START))
    with pytest.warns(rom.RomWarning, match="did not improve"):
        found = rom.fwi(gathers, TRUTH, wavelet=WAVELET, iterations=1)
    np.testing.assert_allclose(found.velocity, TRUTH.velocity)


@pytest.mark.parametrize("stop", [3, 6, 8])
def test_a_resumed_run_reaches_the_same_model_without_repeating_work(gathers, result, tmp_path, stop):
    options, sweeps = {"wavelet": WAVELET, "iterations": 12, "checkpoint": tmp_path / "run.npz"}, []

    def interrupt(label, done, total):
        sweeps.append((label, done) == ("shots", total))
        if (label, done) == ("iterations", stop):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rom.fwi(gathers, START, progress=interrupt, **options)
    stop = None
    resumed = rom.fwi(gathers, START, resume=True, progress=interrupt, **options)
    np.testing.assert_array_equal(resumed.velocity, result.velocity)
    assert resumed.history == result.history
    assert 12 * (sum(sweeps) - 1) == result.wave_solves


def test_a_foreign_checkpoint_is_refused(gathers, tmp_path):
    options = {"wavelet": WAVELET, "iterations": 1, "checkpoint": tmp_path / "run.npz", "resume": True}
    rom.fwi(gathers, START, **options)
    with pytest.raises(rom.FileFormatError, match="other options"):
        rom.fwi(gathers, TRUTH, **options)
    with pytest.raises(rom.FileFormatError, match="other data"):
        rom.fwi(rom.Gathers.on(gathers, 2 * gathers.data, TIME), START, **options)


def test_an_executor_gives_the_same_model(gathers, result):
    with ThreadPoolExecutor(3) as executor:
        found = rom.fwi(gathers, START, wavelet=WAVELET, iterations=12, executor=executor)
    np.testing.assert_array_equal(found.velocity, result.velocity)


def test_a_long_line_is_read_a_stretch_at_a_time(tmp_path, monkeypatch):
    x, receivers = np.arange(0, 9001, 20.0), np.arange(0, 9001, 50.0)
    start = rom.VelocityModel(START.sample(x, Z), x, Z)
    truth = replace(start, velocity=start.velocity + 100 * np.exp(-(((Z - 230) / 60) ** 2)))
    live = np.abs(receivers - receivers[::6, None]) <= 600
    geometry = rom.Geometry(receivers[::6], receivers, live=live)
    rom.write_gathers(tmp_path / "line.sgy", rom.simulate(truth, geometry, WAVELET, TIME[:110], spacing=12.5))
    lengths, window = [], rom.GatherFiles.window
    monkeypatch.setattr(rom.GatherFiles, "window", lambda self, a, b: lengths.append(b - a) or window(self, a, b))
    found = rom.fwi(rom.open_gathers(tmp_path / "line.sgy"), start, wavelet=WAVELET, iterations=6, frequencies=[7])
    assert max(lengths) < 4500
    left = np.linalg.norm(found.velocity - truth.velocity, axis=1) / np.linalg.norm(
        start.velocity - truth.velocity, axis=1
    )
    assert found.misfit < 0.5 * found.initial_misfit
    # The medium is the same all along the line, so a seam between stretches would show.
    assert left[40:-40].max() < min(0.9, 1.1 * left[40:-40].min())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 0}, "iterations must be"),
        ({"frequencies": [8, 4]}, "must ascend"),
        ({"frequencies": [4, 60]}, "hold only"),
        ({"bounds": (3000, 2000)}, "bounds must be"),
        ({"bounds": (100, 400)}, "outside the bounds"),
        ({"water_depth": 5000}, "check its unit"),
        ({"resume": True}, "needs the path"),
        ({"initial": replace(START, velocity=START.velocity / 1000)}, "under the limit of 20 m/s"),
        ({"initial": replace(START, x=X + 5000)}, "survey's coordinates"),
    ],
)
def test_bad_arguments_are_refused(gathers, options, message):
    with pytest.raises(rom.InputError, match=message):
        rom.fwi(gathers, **{"initial": START, "wavelet": WAVELET, **options})

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad_vec

import pylops_rom as rom
from pylops_rom.modelling.stencil import stencil_weights

WAVELET, TIME = rom.ricker_wavelet(8, centre=0.16), np.arange(0, 1, 0.004)
CONSTANT = rom.VelocityModel([[1800.0]], [0], [0])


def rough_model():
    x, z = np.arange(0, 1000, 10.0), np.arange(0, 600, 10.0)
    return rom.VelocityModel(1500 + 0.2 * x[:, None] + 1200 * (z > 250 + 0.1 * x[:, None]), x, z)


def difference(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


def test_the_closed_form_is_the_convolution_with_the_greens_function():
    found = rom.simulate(CONSTANT, rom.Geometry([0], [400]), WAVELET, TIME, dtype=np.float64).data[0, 0]
    expected = quad_vec(lambda angle: WAVELET(TIME - 400 / 1800 * np.cosh(angle)), 0, 2.5, epsrel=1e-8)[0] / np.pi
    assert difference(found, expected) < 1e-5


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("surface", ["rigid", "free", "absorbing"])
def test_the_solver_matches_the_closed_form_between_nodes(surface, dtype):
    geometry = rom.Geometry([13.7], [251.3, 498.1, 903.9], source_z=21.0, receiver_z=[9.0, 33.0, 140.0])
    exact = rom.simulate(CONSTANT, geometry, WAVELET, TIME, surface=surface)
    found = rom.simulate(CONSTANT, geometry, WAVELET, TIME, surface=surface, dtype=dtype, closed_form=False)
    assert found.data.dtype == dtype
    assert difference(found.data, exact.data) < 3e-3


def test_folded_gathers_are_the_closed_form_blocks():
    positions, tau = 50.0 * np.arange(6), 0.035
    wavelet, time = rom.gaussian_wavelet(0.025), tau * np.arange(-19, 20)
    data = rom.simulate(CONSTANT, rom.Geometry(positions), wavelet, time, closed_form=False, spacing=12.5).data
    blocks = rom.constant_medium_blocks(positions, 1800, sigma=0.025, tau=tau, order=10)
    assert difference((data[..., 19:] + data[..., 19::-1]).transpose(2, 0, 1), blocks) < 1e-3


@pytest.mark.parametrize("surface", ["rigid", "free", "absorbing"])
def test_reciprocity(surface):
    depths = [12.0, 47.0]
    geometry = rom.Geometry([103.0, 811.0], source_z=depths, receiver_z=depths)
    data = rom.simulate(rough_model(), geometry, WAVELET, TIME, surface=surface).data
    assert difference(data[0, 1], data[1, 0]) < 1e-3


@pytest.mark.parametrize("surface", ["rigid", "absorbing"])
def test_no_echo_returns_even_at_zero_frequency(surface):
    lag = np.linspace(-0.2, 0.2, 81)
    pulse, geometry = rom.Wavelet(np.exp(-0.5 * (lag / 0.025) ** 2), lag + 0.15), rom.Geometry([0, 900])
    short, long = (
        rom.simulate(rough_model(), geometry, pulse, np.arange(count) * 0.004, surface=surface).data
        for count in (250, 500)
    )
    assert np.abs(short - long[..., :250]).max() < 1e-3 * np.abs(long[0, 1]).max()


def test_agrees_with_devitos_example_solver():
    from devito import switchconfig
    from examples.seismic import AcquisitionGeometry, Model
    from examples.seismic.acoustic import AcousticWaveSolver

    ours = rough_model()
    receivers = np.array([300.0, 500.0, 700.0])
    with switchconfig(log_level="ERROR"):
        options = {"origin": (0, 0), "spacing": (10, 10), "space_order": 8, "nbl": 110, "bcs": "damp", "dt": 0.5}
        model = Model(vp=ours.velocity / 1e3, shape=ours.velocity.shape, fs=True, **options)
        model.damp.data[:] = 0
        places = np.column_stack([receivers, [30.0] * 3])
        survey = AcquisitionGeometry(model, places, [[100.0, 20.0]], 0, 900, f0=0.008, src_type="Ricker", t0w=160)
        theirs = np.array(AcousticWaveSolver(model, survey, space_order=8).forward()[0].data)[:-4:8].T
    geometry = rom.Geometry([100], receivers, source_z=20, receiver_z=30)
    found = rom.simulate(ours, geometry, WAVELET, 0.004 * np.arange(theirs.shape[1]), surface="free", spacing=10)
    # Its source is not divided by the cell's area.
    assert difference(found.data[0], theirs / 100) < 0.01


def test_snapshots_hold_what_receivers_record():
    model, times = rough_model(), np.array([0.3, 0.5])
    snapshots = rom.simulate_snapshots(model, rom.Geometry([200]), WAVELET, times, spacing=20)
    traces = rom.simulate(model, rom.Geometry([200], model.x[30:70:4], receiver_z=120), WAVELET, times, spacing=20).data
    assert snapshots.shape == (2, 1, *model.velocity.shape)
    assert difference(snapshots[:, 0, 30:70:4, 12], traces[0].T) < 2e-3


def test_nothing_depends_on_scale():
    model, geometry = rough_model(), rom.Geometry([100, 600])
    small = rom.VelocityModel(model.velocity * 4, model.x * 4e-6, model.z * 4e-6)
    found = rom.simulate(
        small, rom.Geometry(geometry.source_x * 4e-6), rom.ricker_wavelet(8e6, centre=0.16e-6), TIME * 1e-6
    )
    assert difference(found.data, rom.simulate(model, geometry, WAVELET, TIME).data) < 1e-3


@pytest.mark.parametrize("order", range(4, 17, 2))
def test_a_constant_has_no_laplacian_in_single_precision(order):
    weights = stencil_weights(order).astype(np.float32).astype(float)
    assert weights[0] + 2 * weights[1:].sum() == 0


@pytest.mark.parametrize("length", [5_000, 30_000])
def test_shots_far_apart_in_a_layered_medium_are_alike(length):
    """The longer line takes a kernel with longer rows."""
    model = rom.VelocityModel([[1500, 1500, 2200]], [0], [0, 100, 110])
    offsets, options = np.array([0.0, 200.0]), {"wavelet": WAVELET, "time": TIME, "spacing": 10}
    line = rom.Geometry([0, length], np.append(offsets, length + offsets), live=np.repeat(np.eye(2, dtype=bool), 2, 1))
    both, alone = (rom.simulate(model, geometry, **options).data for geometry in (line, rom.Geometry([0], offsets)))
    np.testing.assert_allclose(both[line.live], np.tile(alone[0], (2, 1)), atol=1e-4 * np.abs(alone).max())


SMALL_RUN = """
import numpy as np, pylops_rom as rom
def run(**options):
    model = rom.VelocityModel([[1500, 2000]], [0], [0, 50])
    rom.simulate(model, rom.Geometry([0]), rom.ricker_wavelet(9), [0, 0.1], **options)
"""


def run_alone(script, environment=None):
    return subprocess.run([sys.executable, "-c", SMALL_RUN + script], env=environment, capture_output=True, text=True)


def test_the_callers_threads_keep_their_denormals_and_nothing_is_printed():
    done = run_alone("""
from concurrent.futures import ThreadPoolExecutor
def survives():
    return bool(np.float32(1e-38) / np.float32(100) > 0)
with ThreadPoolExecutor(1) as executor:
    run()
    run(executor=executor)
    print(survives(), executor.submit(survives).result())
""")
    assert (done.stdout, done.stderr) == ("True True\n", "")


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"surface": "free"}, rom.InputError, "depth 0 record nothing"),
        ({"surface": "open"}, rom.InputError, "'rigid', 'free' or 'absorbing'"),
        ({"space_order": 7}, rom.InputError, "even"),
        ({"spacing": 1e-4}, rom.TooLargeError, "GB"),
        ({"spacing": 200}, rom.InputError, "cannot carry"),
    ],
)
def test_bad_options_are_refused(options, error, cause):
    with pytest.raises(error, match=cause):
        rom.simulate(rough_model(), rom.Geometry([100]), WAVELET, TIME, **options)


def test_snapshots_refuse_cells_that_cannot_carry_the_wave():
    with pytest.raises(rom.InputError, match="cannot carry"):
        rom.simulate_snapshots(rough_model(), rom.Geometry([100]), WAVELET, [0.2], spacing=200)


def test_a_missing_compiler_is_named(tmp_path):
    environment = {key: value for key, value in os.environ.items() if key != "CC"}
    environment.update(PATH=str(tmp_path), TMPDIR=str(tmp_path))
    done = run_alone("run()", environment)
    assert "CompilerError: wave modelling needs a working C compiler" in done.stderr


def test_a_gradient_between_two_nodes_is_linear_in_velocity():
    coarse, z = rom.VelocityModel([[1500.0, 2500.0]], [0], [0, 500]), np.arange(0, 501, 5.0)
    fine = rom.VelocityModel((1500 + 2 * z)[None], [0], z)
    survey = rom.Geometry([0.0], [600.0]), "ricker:8@0.15", np.arange(0, 0.8, 0.004)
    one, other = (rom.simulate(model, *survey).data for model in (coarse, fine))
    assert np.linalg.norm(one - other) < 0.01 * np.linalg.norm(other)

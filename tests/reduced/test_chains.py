"""Blocks from a file, misfits of maps, PyTorch, and the warnings of operators."""

import copy
import sys
import warnings

import numpy as np
import pytest
import sea
from land import hammer_line
from low_cut import STATIONS, TRUTH, survey

import pylops_rom as rom

MODEL = rom.VelocityModel([[1500.0, 1700.0], [1550.0, 1900.0]], [0, 90], [0, 60])
PICKS = rom.Picks([0, 0], [40, 90], [0, 0])
BLOCKS = np.array([4.0, 2.0, 1.0, 0.5]).reshape(4, 1, 1)


def test_a_file_gives_the_blocks_of_the_ideal_array(tmp_path):
    rom.write_gathers(path := tmp_path / "shots.sgy", survey()[0])
    data = rom.data_blocks(path, between=(160, 1280))
    assert np.allclose(data.positions, STATIONS[2:17])
    time, pulse = np.arange(-0.3, 1.4, 0.008), rom.gaussian_wavelet(data.sigma)
    ideal = rom.simulate(TRUTH, rom.Geometry(data.positions), pulse, time)
    true = rom.gathers_to_blocks(ideal, sigma=data.sigma, tau=data.tau, order=len(data.blocks) // 2)
    assert np.linalg.norm(data.blocks - true) < 0.25 * np.linalg.norm(data.reference - true)
    assert rom.is_definite(data.blocks, shift=data.shift)
    for between, words in ((900, 100), "between must be"), ((5000, 6000), "no trace"):
        with pytest.raises(rom.InputError, match=words):
            rom.data_blocks(path, between=between)


def test_a_streamer_gives_blocks_with_its_sea_floor_s_echo(tmp_path):
    rom.write_gathers(path := tmp_path / "line.sgy", sea.streamer())
    with pytest.warns(rom.RomWarning, match="of a band-limited pulse"):
        data = rom.data_blocks(path, between=(1400, 3100))
    middle = data.positions.size // 2
    echo = np.abs(data.blocks - data.reference)[:, middle, middle + 3]
    path_in_water = np.hypot(2 * sea.FLOOR(data.positions[middle]), data.positions[3] - data.positions[0])
    assert data.tau * echo.argmax() == pytest.approx(path_in_water / 1500, abs=0.1)
    assert data.shift < 1
    assert np.isfinite(rom.log_coefficients(data.blocks, data.tau, shift=data.shift)).all()


@pytest.mark.parametrize("operator", [rom.GathersToImage, rom.Shaping, rom.Preconditioner])
def test_an_operator_warns_once_of_data_that_do_not_suit_it(operator):
    for gathers, cause in (
        (sea.streamer(), "(can be used only|not a 2D acoustic wave)"),
        (sea.nodes(), "deep"),
        (hammer_line(), "ground roll"),
    ):
        with pytest.warns(rom.RomWarning, match=f"do not suit {operator.__name__}.*{cause}") as caught:
            operator(gathers)
        assert [one.filename for one in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        operator(survey()[0])


def test_the_misfit_of_the_coefficients_warns_of_blocks_that_were_shaped():
    data = rom.data_blocks(survey()[0])
    with pytest.warns(rom.RomWarning, match="least away from the true model"):
        rom.RomMisfit(data.blocks, data.positions, TRUTH, sigma=data.sigma, tau=data.tau)
    with warnings.catch_warnings(action="error"):
        rom.RomMisfit(data.reference, data.positions, TRUTH, sigma=data.sigma, tau=data.tau)


def test_a_map_gives_a_misfit_against_a_target():
    times, target = rom.VelocityToTraveltimes(MODEL, PICKS), np.array([0.03, 0.05])
    misfit, change = times.misfit(target), np.array([[1.0, -2.0], [3.0, 0.5]])
    value, gradient = misfit.fungrad(MODEL.velocity)
    assert value == pytest.approx(np.sum((times(MODEL.velocity) - target) ** 2) / 2)
    up, down = (misfit(MODEL.velocity + step * change) for step in (1e-2, -1e-2))
    assert np.vdot(gradient, change) == pytest.approx((up - down) / 2e-2, rel=1e-3)
    assert np.allclose((misfit + 2 * misfit).grad(MODEL.velocity.ravel()), 3 * gradient.ravel())
    with pytest.raises(rom.InputError, match="target must have shape"):
        times.misfit([1.0])


def test_a_copy_of_a_jacobian_stays_flat():
    jacobian = rom.VelocityToTraveltimes(MODEL, PICKS).jacobian(MODEL.velocity)
    jacobian.forceflat = True
    for other in copy.copy(jacobian), copy.deepcopy(jacobian), jacobian.H.H, 2 * jacobian:
        assert (other.H @ np.ones(2)).shape == (4,)


def test_without_pytorch_the_wrapper_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(rom.InputError, match="pip install torch"):
        rom.to_torch(rom.BlocksToPropagator(2, 1))


def test_maps_and_misfits_pass_the_gradient_check_of_pytorch():
    torch = pytest.importorskip("torch")
    propagator = rom.BlocksToPropagator(2, 1)
    for function in propagator, rom.BlocksToMass(2, 1), propagator.misfit(np.eye(2)):
        assert torch.autograd.gradcheck(rom.to_torch(function), torch.tensor(BLOCKS, requires_grad=True))
    gathers, wavelet = survey()
    objective, predicted = (
        rom.RomObjective(gathers, wavelet),
        torch.tensor(np.roll(gathers.data, 1, 2)).requires_grad_(),
    )
    (3 * rom.to_torch(objective)(predicted)).backward()
    expected = 3 * objective(predicted.detach().numpy())[1]
    assert np.allclose(predicted.grad.numpy(), expected, atol=1e-5 * np.abs(expected).max())

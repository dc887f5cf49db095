from functools import cache

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.modelling import kernel, kernel_build, kernel_cache

MODEL = rom.VelocityModel([[1500.0, 1500, 1900], [1500, 1500, 2100]], [0, 150], [0, 40, 60])
SURVEY = rom.Geometry([0.0], [60.0, 150.0], source_z=10, receiver_z=10), "ricker:12@0.1", np.arange(0, 0.3, 0.01)


def waves(physics):
    born = rom.Born(MODEL, *SURVEY, surface="free", physics=physics)
    scattered = born @ np.ones(born.dims)
    return rom.simulate(MODEL, *SURVEY, surface="free", physics=physics).data, scattered, born.H @ scattered


@pytest.mark.parametrize("physics", [None, rom.Physics("gardner", 50)])
def test_a_devito_whose_private_parts_have_changed_gives_the_same_waves(monkeypatch, physics):
    expected = waves(physics)
    monkeypatch.setattr(kernel, "_load", cache(kernel._load.__wrapped__))
    monkeypatch.setattr(kernel_cache, "_path", lambda _: None)
    monkeypatch.setattr(kernel_build, "vectorise", lambda operator, *_: operator.no_such_part)
    with pytest.warns(rom.RomWarning, match="more slowly"):
        found = waves(physics)
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-4 * np.abs(other).max())

"""The package's solver against the reference one, in an earth that has no closed form."""

import numpy as np
import reference_sea as sea
from lateral import relative_error
from reference_solver import traces

import pylops_rom as rom


def test_a_shot_over_dense_lossy_rock_is_the_same_with_no_scale_fitted():
    x, z, receivers = np.arange(0, 3801, 20.0), np.arange(0.5, 1010), np.arange(1000, 2351, 50.0)
    model = rom.VelocityModel(sea.velocity(x[:, None], z), x, z)
    density = rom.DensityModel(sea.density(x[:, None], z), x, z)
    physics = rom.Physics(density, q=35, sea_floor=rom.SeaFloor(x, sea.floor(x)))
    geometry = rom.Geometry([2500.0], receivers, source_z=8, receiver_z=10)
    gun = rom.Wavelet(traces(lambda s: 1.0, sea.gun, sea.TIME), sea.TIME)
    found = rom.simulate(model, geometry, gun, sea.TIME, surface="free", physics=physics, spacing=9).data
    # The package's source is that of the reference over the water's density.
    expected = sea.pressure((2500.0, 8.0), (receivers, 10.0), q=35) / sea.density(2500.0, 8.0)
    assert relative_error(found, expected) < 0.062

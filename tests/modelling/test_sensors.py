import numpy as np
import pytest

from pylops_rom.modelling.sensors import Footprint, sinc_matrix


@pytest.mark.parametrize("mirror", [-1, 0, 1])
@pytest.mark.parametrize("interval", [0.3, 1.0, 14.2])
@pytest.mark.parametrize("sensors", [[7], [0, 1, 5, 6, 7, 30, 58, 59], list(range(60))])
def test_sensors_interpolate_along_each_axis_and_spread_by_the_transpose(mirror, interval, sensors):
    random, size = np.random.default_rng(0), 900
    column, row = 10 + interval * np.arange(60), random.uniform(0.2, 8, 60) + 5 * (mirror == 0)
    every = Footprint.of(column, row, mirror, float)
    footprint = every.only(*sensors) if len(sensors) == 1 else every.pick(np.array(sensors))
    (along, columns), (down, rows) = sinc_matrix(column[sensors], size, 0), sinc_matrix(row[sensors], 20, mirror)
    field, factor = random.normal(size=(3, 20, size)), random.uniform(1, 2, (20, size))
    series, own = field[:, footprint.row, footprint.column], factor[footprint.row, footprint.column]

    heard = footprint.gather(series, own)
    expected = np.einsum("sx,sz,tzx->st", along, down, (field * factor)[:, rows, columns], optimize=True)
    np.testing.assert_allclose(heard, expected, atol=1e-12)

    signals, spread = random.normal(size=heard.shape), np.full(series.shape, np.nan)
    footprint.spread(signals, own, spread)
    assert np.vdot(spread, series) == pytest.approx(np.vdot(signals, heard), rel=1e-11)

"""The blocks and the wavefields of a virtual array in an earth, on a grid that suits its band."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.virtual_array import VirtualArray
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.fields import Probe, sweep_with_fields
from pylops_rom.modelling.parallel import Executor
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.rom.blocks import symmetrise
from pylops_rom.survey import Earth, VelocityModel

_CELLS_PER_TAU = 1.8  # Cells in the distance that a wave travels at the surface in the time between two blocks.
_MARGIN = 4  # Cells beside the array.
_TOP = 1.1  # The pulse has faded out at this multiple of its highest frequency.


class ArrayFields:
    """Simulates a virtual array. ``synthesis`` maps products of its Green's functions to changes of its blocks."""

    def __init__(self, array: VirtualArray, executor: Executor | None) -> None:
        self._array, self._executor, recording, pulse = array, executor, array.recording, array.pulse
        self.spacing = array.interval / np.ceil(
            _CELLS_PER_TAU * array.interval / (recording.velocity * pulse.tau) - 0.1
        )
        first, last = array.sensors.extent
        self.x = first + self.spacing * np.arange(-_MARGIN, (last - first) / self.spacing + _MARGIN + 0.5)
        onset = min(recording.wavelet.span(1e-3)[0], recording.time[-2])
        period = 1.2 * (recording.time[-1] - onset)
        # A complex frequency keeps what arrives after the record from wrapping into it.
        self._laplace = (2 + 2j * np.pi * np.arange(0.5, _TOP * pulse.highest_frequency * period)) / period
        waves = np.exp(np.outer(recording.time - onset, self._laplace)) * (recording.time >= onset)[:, None]
        # The wavelet is strong beyond this band, and to cut it there would ring through the whole record.
        edge = np.minimum(5 * (1 - self._laplace.imag / (2 * np.pi * _TOP * pulse.highest_frequency)), 1)
        source = -2 / period * self._laplace**2 * recording.wavelet.laplace_transform(self._laplace, onset) * edge
        self.synthesis = array.folding @ waves * source

    def __call__(self, earth: Earth) -> tuple[Array, VelocityModel, Array]:
        """The blocks, the velocity on the grid, and the fields there, ``(frequencies, m, nz, nx)``."""
        array, spacing = self._array, self.spacing
        plan = plan_for(
            earth.model,
            array.sensors,
            array.source,
            array.times[-1],
            highest_frequency=_TOP * array.pulse.highest_frequency,
            surface=array.recording.surface,
            spacing=spacing,
            origin=self.x[0],
            cover=(self.x[0], self.x[-1]),
            physics=earth.physics,
        )
        left, top = (int(np.argmin(np.abs(axis))) for axis in (plan.x - self.x[0], plan.z))
        z = spacing * np.arange(min(plan.z.size - top, int(earth.model.z[-1] / spacing) + 2))
        model = VelocityModel(earth.model.sample(self.x, z), self.x, z)
        arrival = np.cumsum(spacing / model.velocity, axis=1).min(axis=0)
        rows = min(int(np.searchsorted(arrival, array.recording.duration / 2)) + 2, z.size)
        stride = plan.clock.stride_for(_TOP * array.pulse.highest_frequency)
        window = slice(top, top + rows), slice(left, left + self.x.size)
        probe = Probe(plan.clock.transform(self._laplace, stride=stride), stride, *window)
        fold = plan.clock.filter(array.source, array.times) + plan.clock.filter(array.source, -array.times)
        samples, fields = sweep_with_fields(plan, cells_of(plan, earth.model), fold, probe, executor=self._executor)
        return symmetrise(samples.transpose(2, 0, 1).astype(float)), model, fields

"""The weights that trace headers give to integer samples."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.formats import samples
from pylops_rom.io.reading import Notes

_MOST_POWER = 100  # The largest power of two. Beyond it, single precision would not hold the samples.


def weights_of(power: Array, codes: Array, notes: Notes) -> Array | None:
    """The factor 2^-N of each trace, for the ``power`` N in byte 169; None if there is none to apply."""
    if not power.any():
        return None
    whole = ~np.isin(codes, [samples.IBM, samples.IEEE, 6])
    if np.abs(power).max() > _MOST_POWER or not whole.all():
        # The weight is that of an integer's last bit. Programs that convert to floats apply it and leave it standing.
        if np.ptp(power):
            why = (
                "are implausibly large"
                if whole.all()
                else "are meant for integer samples, and these samples are floats"
            )
            notes.add(
                f"The trace weights in byte 169 ({power.min()} to {power.max()}) were not applied, "
                f"because they {why}; check that the relative amplitudes are right.",
                doubt=True,
            )
        return None
    notes.add(f"Applied the trace weights in byte 169, which are factors from 2^{-power.max()} to 2^{-power.min()}.")
    return np.exp2(-power).astype(np.float32)

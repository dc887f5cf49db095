"""The source and surface of a marine line, which the reduced model's operators cannot read from its direct wave."""

from typing import Any

from pylops_rom.conditioning.options import Options
from pylops_rom.inversion.sea.blocks import unweighted
from pylops_rom.inversion.sea.calibration import calibrate_at_sea
from pylops_rom.survey import GatherSource


def sea_of(gathers: GatherSource, given: Options) -> dict[str, Any]:
    """The wavelet, surface and water velocity from a fit of the sea, as options. Empty unless the line is marine."""
    if given.amplitude is not None:
        return {}
    known = Options(wavelet=given.wavelet, surface=given.surface, surface_velocity=given.surface_velocity)
    if (marine := calibrate_at_sea(gathers, known, None)) is None:
        return {}
    band = marine.judging_band(marine.line.fmax)
    wavelet = given.wavelet or unweighted(band, band.data, marine.sea)[0].wavelet
    return {"wavelet": wavelet, "surface": "free", "surface_velocity": marine.sea.water}

"""Plain data and its checks."""

from pylops_rom.survey.gathers import Gathers, GatherSource, Section
from pylops_rom.survey.geometry import Geometry, Surface
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.model import Image, VelocityModel
from pylops_rom.survey.picks import Picks
from pylops_rom.survey.topography import Topography
from pylops_rom.survey.wavelet import Wavelet, gaussian_wavelet, ricker_wavelet

__all__ = [
    "GatherSource",
    "Gathers",
    "Geometry",
    "Image",
    "MapLine",
    "Picks",
    "Section",
    "Surface",
    "Topography",
    "VelocityModel",
    "Wavelet",
    "gaussian_wavelet",
    "ricker_wavelet",
]

"""The plain data of a survey (geometry, gathers, picks, wavelets and models), and the checks on them."""

from pylops_rom.survey.earth import Earth
from pylops_rom.survey.gathers import Gathers, GatherSource, Section
from pylops_rom.survey.geometry import Geometry, Surface
from pylops_rom.survey.horizon import Horizon
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.model import Image, VelocityModel
from pylops_rom.survey.mute import Mute
from pylops_rom.survey.numbering import Numbering
from pylops_rom.survey.physics import DensityModel, Physics, gardner
from pylops_rom.survey.picks import Picks
from pylops_rom.survey.sea_floor import SeaFloor
from pylops_rom.survey.topography import Topography
from pylops_rom.survey.traces import Traces
from pylops_rom.survey.wavelet import Wavelet, airgun_wavelet, gaussian_wavelet, ricker_wavelet
from pylops_rom.survey.well import Well
from pylops_rom.survey.zone import Zone

__all__ = [
    "DensityModel",
    "Earth",
    "GatherSource",
    "Gathers",
    "Geometry",
    "Horizon",
    "Image",
    "MapLine",
    "Mute",
    "Numbering",
    "Physics",
    "Picks",
    "SeaFloor",
    "Section",
    "Surface",
    "Topography",
    "Traces",
    "VelocityModel",
    "Wavelet",
    "Well",
    "Zone",
    "airgun_wavelet",
    "gardner",
    "gaussian_wavelet",
    "ricker_wavelet",
]

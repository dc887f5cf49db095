"""SEG-Y, SEG-2, Seismic Unix, npz and text tables, in and out."""

from pylops_rom.io.atomic import atomic_output, check_output
from pylops_rom.io.gather_files import GatherFiles
from pylops_rom.io.gathers import gather_paths, header_words, open_gathers, read_gathers, write_gathers
from pylops_rom.io.grids import GRID_SUFFIXES, uncertainty_path, write_image, write_model
from pylops_rom.io.models import read_image, read_model
from pylops_rom.io.picks import PICK_SUFFIXES, read_picks, write_picks
from pylops_rom.io.sections import read_section, write_section
from pylops_rom.io.wavelets import parse_wavelet, read_wavelet
from pylops_rom.io.writer import OUTPUT_SUFFIXES, check_time_axis

__all__ = [
    "GRID_SUFFIXES",
    "OUTPUT_SUFFIXES",
    "PICK_SUFFIXES",
    "GatherFiles",
    "atomic_output",
    "check_output",
    "check_time_axis",
    "gather_paths",
    "header_words",
    "open_gathers",
    "parse_wavelet",
    "read_gathers",
    "read_image",
    "read_model",
    "read_picks",
    "read_section",
    "read_wavelet",
    "uncertainty_path",
    "write_gathers",
    "write_image",
    "write_model",
    "write_picks",
    "write_section",
]

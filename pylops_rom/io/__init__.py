"""Readers and writers for SEG-Y, SEG-2, Seismic Unix, npz and text tables."""

from pylops_rom.io.atomic import atomic_output, check_output
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES, check_time_axis
from pylops_rom.io.gathers.files import gather_paths, header_words, open_gathers, read_gathers, write_gathers
from pylops_rom.io.gathers.on_demand import GatherFiles
from pylops_rom.io.models.reader import read_image, read_model
from pylops_rom.io.models.sections import read_section, write_section
from pylops_rom.io.models.writer import (
    GRID_SUFFIXES,
    MODEL_SUFFIXES,
    anisotropy_paths,
    files_beside,
    uncertainty_path,
    write_image,
    write_model,
)
from pylops_rom.io.tables.picks import PICK_SUFFIXES, read_picks, write_picks
from pylops_rom.io.tables.refractors import REFRACTOR_SUFFIXES, write_refractors
from pylops_rom.io.tables.wavelets import parse_wavelet, read_wavelet
from pylops_rom.io.wells.reader import read_wells

__all__ = [
    "GRID_SUFFIXES",
    "MODEL_SUFFIXES",
    "OUTPUT_SUFFIXES",
    "PICK_SUFFIXES",
    "REFRACTOR_SUFFIXES",
    "GatherFiles",
    "anisotropy_paths",
    "atomic_output",
    "check_output",
    "check_time_axis",
    "files_beside",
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
    "read_wells",
    "uncertainty_path",
    "write_gathers",
    "write_image",
    "write_model",
    "write_picks",
    "write_refractors",
    "write_section",
]

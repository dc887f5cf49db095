from .chains import image
from .checking.check import check
from .checking.departures import Departure
from .checking.files import write_image_gathers
from .checking.result import Check
from .checking.trace_fit import TraceFit
from .conditioning.assessment import Assessment
from .conditioning.blocks import gathers_to_blocks
from .errors import (
    ClusterError,
    ClusterWarning,
    CompilerError,
    FileFormatError,
    IndefiniteDataError,
    InputError,
    OutputError,
    RomError,
    RomWarning,
    TooLargeError,
)
from .findings import Finding
from .imaging.image_gathers import ImageGathers
from .inversion.checks.verdict import Verdict
from .inversion.conditioned import ConditionedSurvey, assess, condition
from .inversion.first_breaks.picking import pick
from .inversion.first_breaks.tomogram import Tomogram, tomography
from .inversion.fit import BreakFit, DataFit
from .inversion.fwi import fwi
from .inversion.invert import invert
from .inversion.misfits import MarineMisfit, data_misfit
from .inversion.protocols import Start, Update
from .inversion.reduced.blocks import DataBlocks, data_blocks
from .inversion.reduced.objective import RomObjective
from .inversion.reduced.preconditioner import Preconditioner
from .inversion.reduced.wavefield import WaveEstimate, internal_wavefield
from .inversion.result import FwiIteration, FwiResult, Inversion, Sweep
from .inversion.starts.direct_image import DirectImage
from .inversion.starts.first_breaks import FirstBreakTomography
from .inversion.starts.given import GivenModel
from .inversion.starts.marine import ProfileSearch, ReflectionMoveout, RefractionProfile
from .inversion.starts.rom_fit import RomFit
from .inversion.steering.tie import Tie
from .inversion.step import Step
from .inversion.updates.coefficients import StringCoefficients
from .inversion.updates.migration import Migration
from .io import (
    GatherFiles,
    open_gathers,
    parse_wavelet,
    read_gathers,
    read_image,
    read_model,
    read_picks,
    read_section,
    read_wavelet,
    read_wells,
    write_gathers,
    write_image,
    write_model,
    write_picks,
    write_refractors,
    write_section,
)
from .io.models.in_time import write_time_velocity
from .io.models.netcdf import to_xarray
from .io.models.saved import SavedModel, read_saved_model
from .io.models.solvers import to_deepwave, to_devito
from .io.tables.statics import write_statics
from .io.tables.wavelet_files import write_wavelet
from .mappings.mapping import Mapping
from .modelling.cells import Gradient
from .modelling.closed_form import constant_medium_blocks
from .modelling.layered import layered_response
from .modelling.simulate import simulate, simulate_snapshots
from .modelling.snapshots_1d import Snapshots, snapshots_1d
from .modelling.traveltimes import first_arrivals
from .objectives.comparisons import correlation, least_squares
from .objectives.misfit import Misfit
from .objectives.misfits import RomMisfit, WaveformMisfit
from .objectives.smoothness import Smoothness
from .objectives.term import Penalty, Term
from .objectives.total_variation import TotalVariation
from .operators.backprojection import Backprojection
from .operators.blocks_to_coefficients import BlocksToCoefficients
from .operators.blocks_to_propagator import BlocksToPropagator
from .operators.born import Born
from .operators.depth import TraveltimeToDepth
from .operators.folding import Folding
from .operators.gathers_to_image import GathersToImage
from .operators.internal_wavefield import InternalWavefield
from .operators.maps import AffineMap, NonlinearMap
from .operators.mass import BlocksToMass
from .operators.projection import SnapshotProjection
from .operators.propagator import Propagator
from .operators.pytorch import to_torch
from .operators.shaping import Shaping
from .operators.start import starting_vector
from .operators.stiffness import BlocksToStiffness
from .operators.traveltimes import VelocityToTraveltimes
from .operators.velocity_to_gathers import VelocityToGathers
from .plotting import (
    plot_check,
    plot_comparison,
    plot_fwi,
    plot_image,
    plot_inversion,
    plot_model,
    plot_picks,
    plot_shot,
    plot_survey,
    save_figure,
    write_report,
)
from .rom import (
    Linearisation,
    Quadrature,
    ReducedModel,
    choose_shift,
    choose_tau,
    condition_number,
    is_definite,
    least_shift,
    linearise_log_coefficients,
    linearise_propagator,
    log_coefficients,
    mass_adjoint,
    mass_factor,
    mass_matrix,
    orthogonalise,
    quadrature,
    reduced_model,
    stiffness_adjoint,
    stiffness_matrix,
    string_coefficients,
)
from .survey import (
    DensityModel,
    Earth,
    Gathers,
    GatherSource,
    Geometry,
    Horizon,
    Image,
    MapLine,
    Mute,
    Numbering,
    Physics,
    Picks,
    SeaFloor,
    Section,
    Surface,
    Topography,
    Traces,
    VelocityModel,
    Wavelet,
    Well,
    Zone,
    airgun_wavelet,
    gardner,
    gaussian_wavelet,
    ricker_wavelet,
)
from .survey.refractor import Refractor
from .survey.regridding import regrid
from .survey.statics import Statics, datum_statics
from .survey.two_way_time import TimeVelocity, velocity_in_time
from .zero_offset.nodes import node_traveltimes
from .zero_offset.sections import SectionInversion, invert_section
from .zero_offset.trace_shaping import ShapedTraces, shape_traces
from .zero_offset.traces import VelocityProfile, invert_1d

__version__: str
__all__ = [
    "AffineMap",
    "Assessment",
    "Backprojection",
    "BlocksToCoefficients",
    "BlocksToMass",
    "BlocksToPropagator",
    "BlocksToStiffness",
    "Born",
    "BreakFit",
    "Check",
    "ClusterError",
    "ClusterWarning",
    "CompilerError",
    "ConditionedSurvey",
    "DataBlocks",
    "DataFit",
    "DensityModel",
    "Departure",
    "DirectImage",
    "Earth",
    "FileFormatError",
    "Finding",
    "FirstBreakTomography",
    "Folding",
    "FwiIteration",
    "FwiResult",
    "GatherFiles",
    "GatherSource",
    "Gathers",
    "GathersToImage",
    "Geometry",
    "GivenModel",
    "Gradient",
    "Horizon",
    "Image",
    "ImageGathers",
    "IndefiniteDataError",
    "InputError",
    "InternalWavefield",
    "Inversion",
    "Linearisation",
    "MapLine",
    "Mapping",
    "MarineMisfit",
    "Migration",
    "Misfit",
    "Mute",
    "NonlinearMap",
    "Numbering",
    "OutputError",
    "Penalty",
    "Physics",
    "Picks",
    "Preconditioner",
    "ProfileSearch",
    "Propagator",
    "Quadrature",
    "ReducedModel",
    "ReflectionMoveout",
    "RefractionProfile",
    "Refractor",
    "RomError",
    "RomFit",
    "RomMisfit",
    "RomObjective",
    "RomWarning",
    "SavedModel",
    "SeaFloor",
    "Section",
    "SectionInversion",
    "ShapedTraces",
    "Shaping",
    "Smoothness",
    "SnapshotProjection",
    "Snapshots",
    "Start",
    "Statics",
    "Step",
    "StringCoefficients",
    "Surface",
    "Sweep",
    "Term",
    "Tie",
    "TimeVelocity",
    "Tomogram",
    "TooLargeError",
    "Topography",
    "TotalVariation",
    "TraceFit",
    "Traces",
    "TraveltimeToDepth",
    "Update",
    "VelocityModel",
    "VelocityProfile",
    "VelocityToGathers",
    "VelocityToTraveltimes",
    "Verdict",
    "WaveEstimate",
    "WaveformMisfit",
    "Wavelet",
    "Well",
    "Zone",
    "airgun_wavelet",
    "assess",
    "check",
    "choose_shift",
    "choose_tau",
    "condition",
    "condition_number",
    "constant_medium_blocks",
    "correlation",
    "data_blocks",
    "data_misfit",
    "datum_statics",
    "first_arrivals",
    "fwi",
    "gardner",
    "gathers_to_blocks",
    "gaussian_wavelet",
    "image",
    "internal_wavefield",
    "invert",
    "invert_1d",
    "invert_section",
    "is_definite",
    "layered_response",
    "least_shift",
    "least_squares",
    "linearise_log_coefficients",
    "linearise_propagator",
    "log_coefficients",
    "mass_adjoint",
    "mass_factor",
    "mass_matrix",
    "node_traveltimes",
    "open_gathers",
    "orthogonalise",
    "parse_wavelet",
    "pick",
    "plot_check",
    "plot_comparison",
    "plot_fwi",
    "plot_image",
    "plot_inversion",
    "plot_model",
    "plot_picks",
    "plot_shot",
    "plot_survey",
    "quadrature",
    "read_gathers",
    "read_image",
    "read_model",
    "read_picks",
    "read_saved_model",
    "read_section",
    "read_wavelet",
    "read_wells",
    "reduced_model",
    "regrid",
    "ricker_wavelet",
    "save_figure",
    "shape_traces",
    "simulate",
    "simulate_snapshots",
    "snapshots_1d",
    "starting_vector",
    "stiffness_adjoint",
    "stiffness_matrix",
    "string_coefficients",
    "to_deepwave",
    "to_devito",
    "to_torch",
    "to_xarray",
    "tomography",
    "velocity_in_time",
    "write_gathers",
    "write_image",
    "write_image_gathers",
    "write_model",
    "write_picks",
    "write_refractors",
    "write_report",
    "write_section",
    "write_statics",
    "write_time_velocity",
    "write_wavelet",
]

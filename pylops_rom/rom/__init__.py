"""The algebra that turns data blocks into the reduced-order model and its string coefficients."""

from pylops_rom.rom.coefficients import log_coefficients, string_coefficients
from pylops_rom.rom.derivatives import Linearisation, linearise_log_coefficients, linearise_propagator
from pylops_rom.rom.matrices import (
    condition_number,
    mass_adjoint,
    mass_matrix,
    stiffness_adjoint,
    stiffness_matrix,
)
from pylops_rom.rom.model import ReducedModel, mass_factor, orthogonalise, reduced_model
from pylops_rom.rom.sampling import choose_tau
from pylops_rom.rom.shift import choose_shift, is_definite, least_shift
from pylops_rom.rom.spectral import Quadrature, quadrature

__all__ = [
    "Linearisation",
    "Quadrature",
    "ReducedModel",
    "choose_shift",
    "choose_tau",
    "condition_number",
    "is_definite",
    "least_shift",
    "linearise_log_coefficients",
    "linearise_propagator",
    "log_coefficients",
    "mass_adjoint",
    "mass_factor",
    "mass_matrix",
    "orthogonalise",
    "quadrature",
    "reduced_model",
    "stiffness_adjoint",
    "stiffness_matrix",
    "string_coefficients",
]

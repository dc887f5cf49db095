"""From data blocks to the projected model and its string coefficients."""

from pylops_rom.rom.coefficients import log_coefficients, string_coefficients
from pylops_rom.rom.matrices import (
    condition_number,
    mass_adjoint,
    mass_matrix,
    stiffness_adjoint,
    stiffness_matrix,
)
from pylops_rom.rom.shift import choose_shift, is_definite, least_shift
from pylops_rom.rom.spectral import Quadrature, quadrature

__all__ = [
    "Quadrature",
    "choose_shift",
    "condition_number",
    "is_definite",
    "least_shift",
    "log_coefficients",
    "mass_adjoint",
    "mass_matrix",
    "quadrature",
    "stiffness_adjoint",
    "stiffness_matrix",
    "string_coefficients",
]

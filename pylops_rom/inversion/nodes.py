"""The import path under which :mod:`pylops_rom.zero_offset.nodes` was released, kept for compatibility."""

from pylops_rom.zero_offset.nodes import (
    NodeMethod,
    check_method,
    node_traveltimes,
    profile_nodes,
    pulse_area,
    reference_coefficients,
    sensitivity_centroids,
)

__all__ = [
    "NodeMethod",
    "check_method",
    "node_traveltimes",
    "profile_nodes",
    "pulse_area",
    "reference_coefficients",
    "sensitivity_centroids",
]

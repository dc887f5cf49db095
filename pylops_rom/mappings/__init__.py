"""Mappings from an optimiser's unknowns to an earth, and of the gradient back to the unknowns."""

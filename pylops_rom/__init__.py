"""Velocity models from seismic shot gathers by reduced-order modelling."""

"""Measuring first breaks on traces. Nothing here knows a velocity model; it takes expected times from any."""

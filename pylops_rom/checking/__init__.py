"""Checking a velocity model from any program against a line's data, and collecting the evidence."""

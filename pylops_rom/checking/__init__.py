"""Judging a model from anywhere against a line's data, with the evidence that a client asks for."""

"""Traces that must not be fitted: clipped, reversed, mistimed or all noise."""

"""Velocity models, images and sections."""

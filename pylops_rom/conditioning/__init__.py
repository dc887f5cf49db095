"""Measuring a survey, and preparing its traces for inversion."""

"""Logs and check shots, from tables and LAS files."""

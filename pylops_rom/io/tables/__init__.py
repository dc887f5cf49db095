"""Text tables: picks, positions and wavelets."""

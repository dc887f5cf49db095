"""The paper's 1D inversion, of single traces and of zero-offset sections."""

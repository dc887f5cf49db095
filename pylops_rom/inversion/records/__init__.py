"""The problems that waveform inversion poses on land and on arrays."""

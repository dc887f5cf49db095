"""The problem of weighted waveforms under water or over rock of unknown density."""

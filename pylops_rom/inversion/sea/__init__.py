"""The marine method: fitting weighted waveforms, under water or over rock of unknown density."""

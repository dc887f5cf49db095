"""Full-waveform inversion: misfits, bands and descent."""

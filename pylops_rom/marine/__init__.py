"""Lines shot at sea: what is measured of them, and how their waveforms are fitted."""

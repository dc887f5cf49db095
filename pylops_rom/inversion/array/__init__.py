"""The inversion of an acoustic array, by the reduced model and migration."""

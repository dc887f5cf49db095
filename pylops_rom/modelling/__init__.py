"""Forward, Born and adjoint waves, closed forms, and running shots in parallel."""

"""From an optimiser's unknowns to an earth, and back for the gradient."""

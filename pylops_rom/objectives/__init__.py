"""The terms that an inversion minimises, and the comparisons of traces that those terms use."""

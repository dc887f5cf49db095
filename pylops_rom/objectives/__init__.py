"""What is minimised: terms, and the comparisons of traces within them."""

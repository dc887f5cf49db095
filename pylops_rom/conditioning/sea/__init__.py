"""What is measured of a marine line, and done to it, before any wave is simulated."""

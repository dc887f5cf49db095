"""What is measured of a survey, and what is done to its traces."""

"""From data to velocity models and images."""

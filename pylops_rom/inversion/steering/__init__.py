"""What a caller knows of the earth: wells, zones, bounds, horizons and a prior model."""

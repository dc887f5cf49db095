"""From first breaks to a velocity model, and from that to better picks."""

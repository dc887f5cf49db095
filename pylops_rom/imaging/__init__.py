"""Images of the reflectors in a background model: backprojection and reverse-time migration."""

"""Shot gathers: from trace headers to stations on a line, and back."""

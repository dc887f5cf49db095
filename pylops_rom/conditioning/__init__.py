"""From recorded gathers to the ideal data that the ROM needs."""

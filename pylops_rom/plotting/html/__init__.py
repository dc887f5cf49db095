"""The report that opens in a browser, in one file."""

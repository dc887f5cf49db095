"""The updates: each proposes a better model from the current one."""

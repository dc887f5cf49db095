"""The problem of a collocated array, which the reduced model solves."""

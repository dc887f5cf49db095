"""The reduced model on its own: its objective, its preconditioner, its fit and its wave inside the medium."""

"""The reduced model outside ``invert``: its objective, its preconditioner, its fit and its internal wavefield."""

"""L-BFGS and Gauss-Newton, which know nothing of waves."""

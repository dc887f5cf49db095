"""The stages of the method as PyLops operators, and as nonlinear maps whose Jacobians are PyLops operators."""

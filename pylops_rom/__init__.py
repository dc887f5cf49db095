"""Velocity models from seismic shot gathers by reduced-order modelling.

Names are imported when first used, so that reading a file does not wait for Devito, PyLops or Matplotlib.
The stub file beside this one lists them.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

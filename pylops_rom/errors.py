"""The errors and warnings of the package."""


class RomError(Exception):
    """Base class of every error that the package raises on purpose."""


class InputError(RomError, ValueError):
    """An argument, an array or a survey cannot be used as it is."""


class FileFormatError(InputError):
    """A file cannot be read, or does not hold what was asked of it."""


class OutputError(RomError, OSError):
    """A file could not be written. Whatever stood at its path is untouched."""


class IndefiniteDataError(RomError, ValueError):
    """The data's mass or stiffness matrix is not positive definite, so no medium explains them."""


class TooLargeError(RomError, MemoryError):
    """The job would not fit in memory. Raised before anything is allocated."""


class CompilerError(RomError, RuntimeError):
    """Devito could not compile the wave kernel."""


class ClusterError(RomError, RuntimeError):
    """A Dask cluster cannot do the work."""


class RomWarning(UserWarning):
    """The work went on, but its result needs a second look."""


class ClusterWarning(RomWarning):
    """A run is waiting for its cluster."""

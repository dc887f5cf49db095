"""The errors and warnings of the package."""


class RomError(Exception):
    """Base class of every error that the package raises on purpose.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> try:
    ...     rom.ricker_wavelet(-6.0)
    ... except rom.RomError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(RomError, ValueError):
    """An argument, an array or a survey cannot be used as it is. It is also a ``ValueError``.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> try:
    ...     rom.VelocityModel([[1500.0, 2500.0]], x=[0.0], z=[0.0])
    ... except rom.InputError as error:
    ...     print(error)
    velocity has shape (1, 2), but x and z make (1, 1)
    """


class FileFormatError(InputError):
    """A file cannot be read, or does not hold the expected kind of data. The message names the file.

    Examples
    --------
    >>> import tempfile
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     try:
    ...         rom.read_gathers(f"{folder}/missing.sgy")
    ...     except rom.FileFormatError as error:
    ...         print("missing.sgy" in str(error))
    True
    """


class OutputError(RomError, OSError):
    """A file could not be written. Any earlier file at that path is unchanged. It is also an ``OSError``.

    Examples
    --------
    >>> import tempfile
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     try:
    ...         rom.write_model(f"{folder}/missing/model.npz", rom.read_model(1500.0))
    ...     except rom.OutputError as error:
    ...         print("there is no folder" in str(error))
    True
    """


class IndefiniteDataError(RomError, ValueError):
    """The data's mass or stiffness matrix is not positive definite, so no medium explains the data.

    It is also a ``ValueError``, but not an :class:`InputError`.

    Examples
    --------
    No echo can be twice as strong as the pulse that was sent:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> try:
    ...     rom.reduced_model(np.reshape([1.0, 2.0, 1.0, 0.0], (4, 1, 1)))
    ... except rom.IndefiniteDataError as error:
    ...     print(str(error).split(";")[0])
    the data are not positive definite from sample 2 of 4 on, so no medium can produce them
    """


# MemoryError comes first, or Dask could not bring one back from a worker.
class TooLargeError(MemoryError, RomError):
    """The job would not fit in memory.

    This is raised before the memory is allocated. It is also a ``MemoryError``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> try:
    ...     rom.mass_matrix(np.ones((1_000_000, 1, 1)))
    ... except rom.TooLargeError as error:
    ...     print(str(error).split("; ")[-1])
    use fewer sensors or a shorter record
    """


class CompilerError(RomError, RuntimeError):
    """Devito could not compile the wave kernel.

    Either there is no working C compiler, or the temporary folder is full or does not allow programs to run.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> issubclass(rom.CompilerError, rom.RomError), issubclass(rom.CompilerError, RuntimeError)
    (True, True)
    """


class ClusterError(RomError, RuntimeError):
    """A Dask cluster cannot do the work.

    For instance, its scheduler or its workers are gone, or they do not have this version of the package.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> issubclass(rom.ClusterError, rom.RomError), issubclass(rom.ClusterError, RuntimeError)
    (True, True)
    """


class RomWarning(UserWarning):
    """A warning that the work went on, but that its result may be wrong and needs your attention.

    Examples
    --------
    To stop at any such warning, turn it into an error. This model is in km/s:

    >>> import tempfile
    >>> import warnings
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
    ...     warnings.simplefilter("error", rom.RomWarning)
    ...     np.savez(f"{folder}/model.npz", velocity=[[1.5, 2.5]], spacing=10.0)
    ...     try:
    ...         rom.read_model(f"{folder}/model.npz")
    ...     except rom.RomWarning as warning:
    ...         print(str(warning).split(": ")[-1])
    The values run from 1.5 to 2.5 and were converted from km/s to m/s.
    """


class ClusterWarning(RomWarning):
    """A run is waiting for its cluster, which has no worker or whose scheduler does not answer.

    Examples
    --------
    A filter on :class:`RomWarning` applies to this warning too:

    >>> import pylops_rom as rom
    >>> issubclass(rom.ClusterWarning, rom.RomWarning)
    True
    """

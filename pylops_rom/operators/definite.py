"""The error that a map of blocks raises if its shift is too small for its argument."""

from collections.abc import Iterator
from contextlib import contextmanager

from pylops_rom.arrays import Array
from pylops_rom.errors import IndefiniteDataError
from pylops_rom.rom import choose_shift


@contextmanager
def advising_a_shift(owner: object, blocks: Array, shift: float) -> Iterator[None]:
    """Make an error about indefinite blocks name a sufficient shift. Inside a chain, the caller never sees them."""
    try:
        yield
    except IndefiniteDataError:
        raise IndefiniteDataError(
            f"the blocks are not positive definite with a shift of {shift:.3g}; "
            f"make the {type(owner).__name__} with shift={choose_shift(blocks):.3g} or more"
        ) from None

import sys

from pylops_rom.modelling import kernel_cache


def pytest_collection_finish():
    """Collecting imports Devito and does not configure it, so the workers may share kernels as two commands do."""
    if "devito" in sys.modules and not kernel_cache._own_settings:
        kernel_cache._own_settings.append(kernel_cache._settings())

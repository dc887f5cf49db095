"""The process behind ``pylops-rom`` and ``python -m pylops_rom``."""

import gc
import sys


def run() -> int:
    """Run the command line. The garbage collector skips the imported modules, which saves a tenth of a second."""
    gc.disable()
    from pylops_rom.cli import main

    gc.freeze()
    gc.enable()
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(run())

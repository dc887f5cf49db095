"""``python -m pylops_rom``."""

import sys

from pylops_rom.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""``python -m batchplant``."""

import sys

from batchplant.cli import main

if __name__ == "__main__":
    sys.exit(main())

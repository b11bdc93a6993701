"""`python -m emdlab`."""

import sys

from emdlab.cli import main

if __name__ == "__main__":
    sys.exit(main())

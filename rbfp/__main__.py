"""`python -m rbfp` runs the command."""

import sys

from rbfp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

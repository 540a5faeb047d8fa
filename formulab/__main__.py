"""`python -m formulab` is the command `formulab`."""

import sys

from formulab.command import main

if __name__ == "__main__":
    sys.exit(main())

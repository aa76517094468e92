"""``python -m cdfpca_core`` is the ``cdfpca`` command."""

import sys

from cdfpca_core.cli import main

if __name__ == "__main__":
    sys.exit(main())

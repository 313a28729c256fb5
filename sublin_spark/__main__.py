"""`python -m sublin_spark` is the `sublin` command."""

import sys

from sublin_spark.cli import main

if __name__ == "__main__":
    sys.exit(main())

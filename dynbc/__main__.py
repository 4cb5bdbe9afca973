"""`python -m dynbc` is the `dynbc` command."""

import sys

from dynbc.cli import main

sys.exit(main())

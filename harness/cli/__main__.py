import sys

from sigmalab.harness.cli import main

sys.exit(main())

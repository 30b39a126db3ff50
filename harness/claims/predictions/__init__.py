"""The predictions of the bundled claims that need code. Each registers itself under its function's name.

An allowance is a multiple of the order of a limit's next term, and the multiple is given where it is used.
"""

from sigmalab.harness.claims.predictions import batching, foundations, overlapping, standardized, start_up

__all__ = ["batching", "foundations", "overlapping", "standardized", "start_up"]

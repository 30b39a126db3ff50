"""The steps that lead from paths to an interval. Each is written once, for scalars, chains and vectors alike."""

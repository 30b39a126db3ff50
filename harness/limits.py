"""Sizes past which input is refused before anything is allocated. docs/configuration.md lists them."""

N = 100_000_000
REPS = 10_000_000
LEVELS = 100
AXIS = 10_000
CELLS = 100_000
OVERRIDE_CHARACTERS = 10_000
STUDY_BYTES = 1_000_000
STUDY_DEPTH = 20
STUDY_VALUES = 200_000
DATA_BYTES = 4_000_000_000
DATA_COLUMNS = 100_000

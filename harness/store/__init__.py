"""Keep a study's numbers: its folder, its checkpoints and its result files."""

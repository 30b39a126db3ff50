"""Say what to run: compose a Study from its YAML, overrides and plug-ins, and name its random streams."""

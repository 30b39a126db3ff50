"""What can be configured: the YAML options, and the base that turns an option into a checked object."""

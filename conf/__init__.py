"""What can be configured: the YAML of each method, study and claim."""

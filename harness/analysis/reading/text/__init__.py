"""The steps that read a table from text. `reader.py` takes them in order."""

"""All that is needed only to open, join and grow what version 0.1.0 stored.

Two releases had that version. The first wrote format 1. The second added measures, checksums and a list of the files
in a folder, and wrote format 2 where a study has vectors. This folder stands beside the layers, which call on it.
"""

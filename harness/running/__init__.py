"""Drive a run: cut the missing work into blocks, hand them to workers, and gather what they return."""

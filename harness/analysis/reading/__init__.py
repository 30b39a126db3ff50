"""From a user's file, in any format that is known, to a table of columns."""

"""Cells in, numbers out: replications, exact values and the measures of both. Nothing here touches a file."""

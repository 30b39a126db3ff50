"""How figures are drawn: the canvas, its legend, and panels of series with their scales."""

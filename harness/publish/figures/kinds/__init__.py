"""The kinds of figure. Each turns a result into panels to draw, or draws on a canvas of its own."""

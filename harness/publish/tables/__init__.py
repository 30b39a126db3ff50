"""Tables: which numbers go where, and how text, Markdown, HTML, CSV and LaTeX set them out."""

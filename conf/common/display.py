"""What notebooks and the report share in showing a value as HTML."""

from collections.abc import Iterable
from html import escape

#: It sets no colour but the mark's, so that it suits a light or a dark notebook.
TABLE_STYLE = """
.sigmalab .scroll { overflow-x: auto; }
.sigmalab table { border-collapse: collapse; margin: .8em 0 .3em; font-variant-numeric: tabular-nums;
                  table-layout: auto; }
.sigmalab caption { caption-side: top; text-align: left; font-weight: 600; padding: 0 0 .3em; color: inherit; }
.sigmalab thead { border-bottom: 1px solid; }
.sigmalab table th, .sigmalab table td { padding: .15em .7em; text-align: right; white-space: nowrap; }
.sigmalab table .words { text-align: left; }
.sigmalab table tbody th { white-space: normal; }
.sigmalab table th[colspan] { background: #8882; font-weight: 500; }
.sigmalab .marked { color: #c25400; }
.sigmalab .note { margin: .3em 0; font-size: .85em; opacity: .8; }
"""


def html_notes(notes: Iterable[str]) -> str:
    return "".join(f"<p class=note>{escape(note)}</p>" for note in notes if note)


def in_notebook(html: str) -> str:
    """Give some HTML its style, and keep MathJax from taking the dollar signs in a user's label for a formula."""
    return f'<div class="sigmalab mathjax_ignore tex2jax_ignore"><style>{TABLE_STYLE}</style>{html}</div>'

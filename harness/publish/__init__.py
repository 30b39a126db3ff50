"""Show a result: tables, figures and the report."""

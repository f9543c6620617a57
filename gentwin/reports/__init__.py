"""Pages and figures, as HTML, Markdown or CSV."""

"""The run report: facts in, a page out, and that page as HTML, Markdown or CSV."""

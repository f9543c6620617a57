"""Parts of a page as Markdown, for Prefect's artifacts."""

import re

from gentwin.reports.html import data_url
from gentwin.reports.page import Block, Notice, Page, Picture, Table, visible

# Markup anywhere, what would begin a list or a bare link, and underscores outside a word.
_ACTIVE = re.compile(
    r"[\\`*\[\]<>&|~#@$]|^[-+=]|:(?=/)|(?<=www)\.|(?<![^\W_])_|_(?![^\W_])", re.IGNORECASE
)


def summary_markdown(page: Page) -> str:
    """The headline, what the twin can answer, and the gates."""
    parts = [
        f"# {escape(page.headline)}",
        escape(f"{page.kind} for {page.generator}, on {page.source}. {page.lead}"),
        *(escape(failure) for failure in page.failures),
        *(
            block_markdown(block)
            for section in page.sections
            if section.slug in ("scope", "gates")
            for block in section.blocks
        ),
    ]
    return "\n\n".join(parts)


def block_markdown(block: Block) -> str:
    if isinstance(block, Notice):
        return f"> {escape(block.text)}"
    if isinstance(block, Table):
        return f"### {escape(block.title)}\n\n{_table(block)}\n\n{escape(block.caption)}"
    if isinstance(block, Picture):
        image = f"![{escape(block.title)}]({data_url(block)})" if block.png else ""
        return f"### {escape(block.title)}\n\n{image}\n\n{escape(block.failure or block.caption)}"
    return escape(block)


def escape(text: str) -> str:
    """Character references, which every Markdown dialect shows as text, in tables too."""
    return _ACTIVE.sub(lambda match: f"&#{ord(match[0])};", visible(text).strip())


def _table(table: Table) -> str:
    if not table.rows:
        return escape(table.if_empty)
    lines = [
        [escape(column.heading) for column in table.columns],
        ["--:" if column.numeric else ":--" for column in table.columns],
        *([escape(text) for _, text in row] for row in table.shown_rows()),
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)

"""A page as one HTML file that needs no network and runs no script."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from gentwin.common.version import VERSION
from gentwin.reports.page import PASS, WORSE, Notice, Page, Picture, Table, visible


def to_html(page: Page) -> str:
    environment = Environment(
        loader=PackageLoader("gentwin.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.tests["notice"] = lambda block: isinstance(block, Notice)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    environment.filters["css_text"] = _css_text
    return environment.get_template("page.html").render(
        page=page, data_url=data_url, passed=PASS, worse=WORSE, gentwin_version=VERSION
    )


def _css_text(text: str) -> str:
    """For a string in a style sheet, which a user's text must not be able to end."""
    return "".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in visible(text))


def data_url(picture: Picture) -> str:
    return f"data:image/png;base64,{b64encode(picture.png).decode()}"

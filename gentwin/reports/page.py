"""A page as plain data, so that HTML, Markdown and CSV cannot disagree."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Self

from matplotlib.figure import Figure

from gentwin.reports.plots.style import png_bytes

Cell = str | float
Kind = Literal["text", "result", "count", "number", "percent", "exact"]
_JOINERS = "\u200c\u200d"  # Persian and Indic words are spelt with them
NOT_MEASURED = "not measured"
PASS, FAIL = "pass", "FAIL"
WORSE = "worse:"  # begins a cell that is to stand out


@dataclass(frozen=True)
class Column:
    """A `percent` column holds percentages, and an `exact` one is shown without rounding."""

    heading: str
    kind: Kind = "number"

    @classmethod
    def each(cls, kind: Kind, *headings: str) -> list[Self]:
        return [cls(heading, kind) for heading in headings]

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "result")

    def show(self, cell: Cell) -> str:
        if isinstance(cell, str):
            return cell
        if math.isnan(cell):
            return NOT_MEASURED
        if self.kind == "number":
            return significant(cell)
        return format(cell, {"count": ",.0f", "percent": ".1f"}.get(self.kind, ",.10g"))


@dataclass(frozen=True)
class Table:
    slug: str  # its file's stem
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    if_empty: str = "None."
    csv_only: bool = False  # too long to read on a page

    def shown_rows(self) -> list[list[tuple[Column, str]]]:
        return [
            [(column, column.show(cell)) for column, cell in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]


@dataclass(frozen=True)
class Picture:
    slug: str
    title: str
    caption: str
    png: bytes  # empty if it could not be drawn
    failure: str = ""


@dataclass(frozen=True)
class Notice:
    """Something that the reader must not pass over."""

    text: str


Block = str | Notice | Table | Picture


@dataclass(frozen=True)
class Fact:
    label: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Signing:
    statement: Sequence[str]  # what is signed for, which stays on the signatures' sheet
    signers: Sequence[tuple[str, str]]  # each role, and the name if it is known


@dataclass(frozen=True)
class Section:
    slug: str
    title: str
    blocks: Sequence[Block]
    signing: Signing | None = None


@dataclass(frozen=True)
class Page:
    kind: str  # such as "Refresh report"
    generator: str
    created: str
    source: str  # "simulated data" or "measured data"
    headline: str
    tone: Literal["good", "bad", "neutral"]
    lead: str
    sections: Sequence[Section]
    footnote: str = "Errors are against the processed signal, so a relay can see a deeper dip."
    points: Sequence[str] = ()  # said with the verdict
    facts: Sequence[Fact] = ()
    identity: str = ""  # at the foot of each printed sheet; by default the generator

    def blocks(self) -> Iterator[Block]:
        for section in self.sections:
            yield from section.blocks

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks() if isinstance(block, Table)]

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in self.blocks() if isinstance(block, Picture)]

    @property
    def failures(self) -> list[str]:
        return [picture.failure for picture in self.pictures if picture.failure]


def draw(slug: str, title: str, caption: str, plot: Callable[[], Figure]) -> Picture:
    """A figure that fails says so in its place, and the rest of the page stands."""
    try:
        return Picture(slug, title, caption, png_bytes(plot()))
    except Exception as error:
        logging.getLogger(__name__).debug("%s was not drawn", slug, exc_info=True)
        failure = f"The figure “{title}” could not be drawn ({type(error).__name__}: {error})."
        return Picture(slug, title, caption, b"", failure)


def now_in_words() -> str:
    return f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"


def significant(value: float) -> str:
    """Three significant digits, with whole numbers of ordinary size written out."""
    if math.isnan(value):
        return NOT_MEASURED
    if 99.95 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.3g}" if value else "0"


def visible(text: str) -> str:
    """Control characters and undecodable bytes in a user's text, spelt out."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _JOINERS else " " if c.isspace() else repr(c)[1:-1]
        for c in text
    )

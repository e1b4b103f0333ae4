"""Lays out A4 pages from the top down. Text is wrapped, never cut, and never read as markup."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from typing import Any, NamedTuple

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import getFont, registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

_PAGE_WIDTH, _PAGE_HEIGHT = A4
MARGIN = 42.0
CONTENT_WIDTH = _PAGE_WIDTH - 2 * MARGIN
CONTENT_BOTTOM = _PAGE_HEIGHT - 58
# The fonts that are built into PDF lack some Slovak letters.
_REGULAR_FONT, _BOLD_FONT = "SourceSansPro-Regular", "SourceSansPro-Bold"
_MAX_LINE_LETTERS = 500
_string_width = lru_cache(maxsize=2000)(stringWidth)


@dataclass(frozen=True)
class TextStyle:
    """The size in points, weight and colour of text."""

    size: float = 8.5
    bold: bool = False
    colour: str = "#1a1a1a"

    @property
    def font(self) -> str:
        """The name of the font."""
        return _BOLD_FONT if self.bold else _REGULAR_FONT

    @property
    def line_height(self) -> float:
        """The distance from one line to the next."""
        return self.size * 1.22

    def measure_width(self, text: str) -> float:
        """Return the width of the text on one line, in points."""
        return _string_width(text, self.font, self.size)


StyledText = tuple[str, TextStyle]
Cell = Sequence[StyledText]
"""Texts that are written one under another. An empty one takes no space."""


@dataclass(frozen=True)
class PdfColumn:
    """A vertical strip of the page, within which text is wrapped."""

    x: float
    """Its distance from the left margin."""
    width: float
    align_right: bool = False


class _PlacedText(NamedTuple):
    """One line of text, at a position in PDF's own coordinates, which start at the bottom."""

    x: float
    y: float
    text: str
    style: TextStyle


@dataclass
class PdfPage:
    """What is to be drawn on one page."""

    shapes: list[str] = field(default_factory=list)
    """PDF drawing operators. The shapes lie behind the text."""
    texts: list[_PlacedText] = field(default_factory=list)


class PdfCanvas:
    """Collects text and shapes, and draws them only at the end, when the pages can be counted.

    Positions are in points, from the left margin and from the top of the page. `page` is the
    current page, and `y` is where its next row goes.
    """

    def __init__(self) -> None:
        _set_up_reportlab()
        self.pages: list[PdfPage] = []
        self.start_page()

    def start_page(self) -> None:
        """Add a page, and move to its top."""
        self.pages.append(PdfPage())
        self.page, self.y = self.pages[-1], MARGIN

    def write_cell(self, column: PdfColumn, y: float, cell: Cell) -> float:
        """Write a cell's texts from `y` downwards, and return the `y` at which they end."""
        for line, style in _wrap_cell(column, cell):
            x = column.x
            if column.align_right:
                x += column.width - style.measure_width(line)
            baseline = _PAGE_HEIGHT - y - style.size
            self.page.texts.append(_PlacedText(MARGIN + x, baseline, line, style))
            y += style.line_height
        return y

    def write_paragraph(self, text: str, style: TextStyle) -> None:
        """Write text across the page, and go on to further pages as needed."""
        column = PdfColumn(0, CONTENT_WIDTH)
        for line in _wrap_cell(column, [(text, style)]):
            if self.y + style.line_height > CONTENT_BOTTOM:
                self.start_page()
            self.y = self.write_cell(column, self.y, [line])

    def write_row(self, columns: Sequence[PdfColumn], cells: Sequence[Cell]) -> None:
        """Write cells side by side, and move below the tallest."""
        pairs = zip(columns, cells, strict=True)
        self.y = max(self.write_cell(column, self.y, cell) for column, cell in pairs)

    def fill_box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        """Fill a rectangle whose top left corner is at `x` and `y`."""
        red, green, blue = _parse_colour(colour)
        rectangle = f"{MARGIN + x:.2f} {_PAGE_HEIGHT - y:.2f} {width:.2f} {-height:.2f} re"
        self.page.shapes.append(f"{red} {green} {blue} rg {rectangle} f")

    def draw_qr_code(
        self, x: float, y: float, side: float, matrix: Sequence[Sequence[int]]
    ) -> None:
        """Draw a QR code as a single path, so that no seam shows between its squares."""
        rectangles = []
        for row_index, row in enumerate(matrix):
            column_index = 0
            for is_dark, run in groupby(row):
                length = len(list(run))
                if is_dark:
                    rectangles.append(f"{column_index} {row_index} {length} 1 re")
                column_index += length
        scale = side / len(matrix)
        transform = f"{scale:.4f} 0 0 {-scale:.4f} {MARGIN + x:.2f} {_PAGE_HEIGHT - y:.2f} cm"
        self.page.shapes.append(f"q 0 g {transform} {' '.join(rectangles)} f Q")

    def render(self, title: str, author: str) -> bytes:
        """Return the PDF file. The same pages always give the same bytes."""
        content = io.BytesIO()
        # Without this the file would name Helvetica, which it doesn't embed.
        font: dict[str, Any] = {"initialFontName": _REGULAR_FONT}
        canvas = Canvas(content, A4, invariant=1, lang="sk", **font)
        canvas.setTitle(title)
        canvas.setAuthor(author)
        canvas.setSubject("")
        canvas.setCreator("Sadzba")
        for page in self.pages:
            canvas.addLiteral("\n".join(page.shapes))
            text_object = canvas.beginText()
            for style, lines in groupby(page.texts, key=lambda line: line.style):
                text_object.setFont(style.font, style.size)
                text_object.setFillColorRGB(*_parse_colour(style.colour))
                for line in lines:
                    text_object.setTextOrigin(line.x, line.y)
                    text_object.textLine(line.text)
            canvas.drawText(text_object)
            canvas.showPage()
        canvas.save()
        return content.getvalue()


def measure_row_height(columns: Sequence[PdfColumn], cells: Sequence[Cell]) -> float:
    """Return the height that `write_row` would need for these cells."""
    return max(
        sum(style.line_height for _, style in _wrap_cell(column, cell))
        for column, cell in zip(columns, cells, strict=True)
    )


@cache
def read_font_letters() -> frozenset[str]:
    """Return the characters that both the regular and the bold font can draw."""
    _set_up_reportlab()
    fonts: list[Any] = [getFont(_REGULAR_FONT), getFont(_BOLD_FONT)]
    regular, bold = (font.face.charToGlyph for font in fonts)
    return frozenset(map(chr, regular.keys() & bold.keys()))


def _wrap_cell(column: PdfColumn, cell: Cell) -> Iterator[StyledText]:
    """Yield lines that fit the column. They break at a space, or within a word that is too long."""
    for text, style in cell:
        while text:
            # No line holds more, and measuring all of a long text for each line is slow.
            end = min(len(text), _MAX_LINE_LETTERS)
            while end > 1 and style.measure_width(text[:end]) > column.width:
                space = text.rfind(" ", 0, end)
                end = space if space > 0 else end - 1
            yield text[:end], style
            text = text[end:].lstrip(" ")


@cache
def _parse_colour(colour: str) -> tuple[float, float, float]:
    """Return "#rrggbb" as three numbers from 0 to 1."""
    red, green, blue = (round(byte / 255, 3) for byte in bytes.fromhex(colour[1:]))
    return red, green, blue


@cache
def _set_up_reportlab() -> None:
    """Register the fonts and set ReportLab's options, once per process."""
    # ASCII85 is slow, and would make each file a quarter longer.
    rl_config.useA85 = 0
    folder = files("font_source_sans_pro") / "files"
    for name in (_REGULAR_FONT, _BOLD_FONT):
        registerFont(TTFont(name, str(folder / f"{name}.ttf")))

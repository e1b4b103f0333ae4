"""A4 pages that are filled from the top. Text is wrapped, never cut, and never read as markup."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

MARGIN = 42.0
WIDTH = A4[0] - 2 * MARGIN
BOTTOM = A4[1] - 58
_FONTS = {False: "DejaVuSans", True: "DejaVuSans-Bold"}


@dataclass(frozen=True)
class Style:
    size: float = 8.5
    bold: bool = False
    colour: str = "#1a1a1a"

    @property
    def leading(self) -> float:
        return self.size * 1.36

    def width(self, text: str) -> float:
        return stringWidth(text, _FONTS[self.bold], self.size)


Text = tuple[str, Style]


@dataclass(frozen=True)
class Column:
    x: float
    """From the left margin."""
    width: float
    right: bool = False


class Paper:
    """Positions are points from the top. Nothing is drawn until the pages can be counted."""

    def __init__(self) -> None:
        _load_fonts()
        self.pages: list[list[Callable[[Canvas], object]]] = []
        self.new_page()

    def new_page(self) -> None:
        self.pages.append([])
        self.page, self.y = self.pages[-1], MARGIN

    def write(self, column: Column, y: float, texts: Sequence[Text]) -> float:
        """Each text under the one before. Gives where they end."""
        for line, style in _lines(column, texts):
            x = column.x + (column.width - style.width(line) if column.right else 0)
            self._text(x, y + style.size, line, style)
            y += style.leading
        return y

    def row(self, columns: Sequence[Column], cells: Sequence[Sequence[Text]]) -> None:
        self.y = max(self.write(it, self.y, cell) for it, cell in zip(columns, cells, strict=True))

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        """Behind all text."""

        def draw(canvas: Canvas) -> None:
            canvas.setFillColor(colour)
            canvas.rect(MARGIN + x, A4[1] - y - height, width, height, stroke=0, fill=1)

        self.page.insert(0, draw)

    def modules(self, x: float, y: float, side: float, matrix: Sequence[Sequence[int]]) -> None:
        """A QR code, as one path, so that no seam shows between its squares."""
        runs = []
        for down, row in enumerate(matrix):
            across = 0
            for dark, run in groupby(row):
                length = len(list(run))
                runs += [f"{across} {down} {length} 1 re"] * bool(dark)
                across += length
        step = side / len(matrix)
        placed = f"{step:.4f} 0 0 {-step:.4f} {MARGIN + x:.2f} {A4[1] - y:.2f} cm"
        self.page.append(lambda canvas: canvas.addLiteral(f"q 0 g {placed} {' '.join(runs)} f Q"))

    def pdf(self, title: str, author: str) -> bytes:
        """The same pages always give the same bytes."""
        content = io.BytesIO()
        # Or the file would name Helvetica, which it doesn't carry.
        font: dict[str, Any] = {"initialFontName": _FONTS[False]}
        canvas = Canvas(content, A4, invariant=1, lang="sk", **font)
        canvas.setTitle(title)
        canvas.setAuthor(author)
        canvas.setSubject("")
        canvas.setCreator("Sadzba")
        for page in self.pages:
            for draw in page:
                draw(canvas)
            canvas.showPage()
        canvas.save()
        return content.getvalue()

    def _text(self, x: float, y: float, line: str, style: Style) -> None:
        def draw(canvas: Canvas) -> None:
            canvas.setFont(_FONTS[style.bold], style.size)
            canvas.setFillColor(style.colour)
            canvas.drawString(MARGIN + x, A4[1] - y, line)

        self.page.append(draw)


def height_of(columns: Sequence[Column], cells: Sequence[Sequence[Text]]) -> float:
    pairs = zip(columns, cells, strict=True)
    return max(sum(style.leading for _, style in _lines(*it)) for it in pairs)


def _lines(column: Column, texts: Sequence[Text]) -> Iterator[Text]:
    for text, style in texts:
        while text:
            end = len(text)
            while end > 1 and style.width(text[:end]) > column.width:
                space = text.rfind(" ", 0, end)
                end = space if space > 0 else end - 1
            yield text[:end], style
            text = text[end:].lstrip(" ")


@cache
def _load_fonts() -> None:
    """matplotlib ships DejaVu, which has Slovak letters. Importing it would take half a second."""
    package = find_spec("matplotlib")
    assert package and package.origin
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    for name in _FONTS.values():
        registerFont(TTFont(name, folder / f"{name}.ttf"))

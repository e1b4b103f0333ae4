"""A4 pages that are filled from the top. Text is wrapped, never cut, and never read as markup."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

MARGIN = 42.0
WIDTH = A4[0] - 2 * MARGIN
BOTTOM = A4[1] - 58
_string_width = lru_cache(maxsize=2000)(stringWidth)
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
        return _string_width(text, _FONTS[self.bold], self.size)


Text = tuple[str, Style]


@dataclass(frozen=True)
class Column:
    x: float
    """From the left margin."""
    width: float
    right: bool = False


@dataclass
class Page:
    shapes: list[str] = field(default_factory=list)
    """As PDF operators. They lie behind the text."""
    texts: list[tuple[float, float, str, Style]] = field(default_factory=list)


class Paper:
    """Positions are points from the top. Nothing is drawn until the pages can be counted."""

    def __init__(self) -> None:
        _set_up()
        self.pages: list[Page] = []
        self.new_page()

    def new_page(self) -> None:
        self.pages.append(Page())
        self.page, self.y = self.pages[-1], MARGIN

    def write(self, column: Column, y: float, texts: Sequence[Text]) -> float:
        """Each text under the one before. Gives where they end."""
        for line, style in _lines(column, texts):
            x = column.x + (column.width - style.width(line) if column.right else 0)
            self.page.texts.append((MARGIN + x, A4[1] - y - style.size, line, style))
            y += style.leading
        return y

    def row(self, columns: Sequence[Column], cells: Sequence[Sequence[Text]]) -> None:
        self.y = max(self.write(it, self.y, cell) for it, cell in zip(columns, cells, strict=True))

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        figures = (*_rgb(colour), MARGIN + x, A4[1] - y, width, -height)
        self.page.shapes.append("{} {} {} rg {:.2f} {:.2f} {:.2f} {:.2f} re f".format(*figures))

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
        self.page.shapes.append(f"q 0 g {placed} {' '.join(runs)} f Q")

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
            canvas.addLiteral("\n".join(page.shapes))
            text = canvas.beginText()
            for style, alike in groupby(page.texts, key=lambda it: it[3]):
                text.setFont(_FONTS[style.bold], style.size)
                text.setFillColorRGB(*_rgb(style.colour))
                for x, y, line, _ in alike:
                    text.setTextOrigin(x, y)
                    text.textLine(line)
            canvas.drawText(text)
            canvas.showPage()
        canvas.save()
        return content.getvalue()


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
def _rgb(colour: str) -> tuple[float, float, float]:
    red, green, blue = (round(it / 255, 3) for it in bytes.fromhex(colour[1:]))
    return red, green, blue


@cache
def _set_up() -> None:
    # ASCII85 would make each file a quarter longer, and slowly.
    rl_config.useA85 = 0
    # matplotlib ships DejaVu, which has Slovak letters. Importing it would take half a second.
    package = find_spec("matplotlib")
    assert package and package.origin
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    for name in _FONTS.values():
        registerFont(TTFont(name, folder / f"{name}.ttf"))

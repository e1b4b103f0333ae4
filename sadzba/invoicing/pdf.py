"""Renders a document as a PDF for a Slovak customer. All sizes and positions are in points."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import pay_by_square
import segno
from stdnum import iban

from sadzba.common.locales import NO_BREAK, SLOVAK
from sadzba.common.text import strip_accents
from sadzba.invoicing import phrases
from sadzba.invoicing.document import (
    FIRST_WORDING,
    Document,
    DocumentLine,
    DocumentReading,
    DocumentSpan,
    Party,
)
from sadzba.invoicing.party_details import HOME_COUNTRY, collapse_to_one_line
from sadzba.invoicing.pdf_canvas import (
    CONTENT_BOTTOM,
    CONTENT_WIDTH,
    Cell,
    PdfCanvas,
    PdfColumn,
    StyledText,
    TextStyle,
    measure_row_height,
    read_font_letters,
)
from schemas.names import TIME_ZONE

_BLUE, _PALE_BLUE, _GREY, _RULE_GREY = "#17457a", "#eaf0f7", "#5c6570", "#c9d1da"
_PLAIN = TextStyle(9.5)
_BOLD = TextStyle(9.5, bold=True)
_MUTED = TextStyle(9.5, colour=_GREY)
_SMALL = TextStyle(7.5, colour=_GREY)
_TABLE_TITLE = TextStyle(10.5, bold=True, colour=_BLUE)
_TABLE_HEADER = TextStyle(8.5, bold=True, colour="#ffffff")
_TABLE_CELL = TextStyle(9)
_STRONG = TextStyle(11.5, bold=True)
_LARGE = TextStyle(15.5, bold=True, colour=_BLUE)
_BRAND = TextStyle(12, bold=True, colour=_BLUE)
_SUBTITLE = TextStyle(8.5, colour=_GREY)
_QR_CAPTION = TextStyle(8.5, bold=True, colour=_BLUE)

_FULL_WIDTH = PdfColumn(0, CONTENT_WIDTH)
_QR_SIDE = 84
_TABLE_HEAD_HEIGHT, _TOTALS_HEIGHT = 50, 64
_SPAN_COLUMNS = {
    "Obdobie": PdfColumn(5, 96),
    "Sadzba": PdfColumn(104, 58),
    "Spotreba": PdfColumn(164, 86, align_right=True),
    "Maximum": PdfColumn(254, 94, align_right=True),
    "RK": PdfColumn(352, 56, align_right=True),
    "MRK": PdfColumn(410, 52, align_right=True),
    "tg φ": PdfColumn(464, 42, align_right=True),
}
_READING_COLUMNS = {
    "Elektromer": PdfColumn(5, 96),
    "Obdobie odpočtu": PdfColumn(104, 112),
    "Pásmo": PdfColumn(218, 30),
    "Počiatočný stav": PdfColumn(250, 68, align_right=True),
    "Konečný stav": PdfColumn(320, 64, align_right=True),
    "Násobiteľ": PdfColumn(386, 46, align_right=True),
    "Namerané": PdfColumn(434, 72, align_right=True),
}
_LINE_COLUMNS = {
    "Položka": PdfColumn(5, 152),
    "Obdobie": PdfColumn(160, 88),
    "Množstvo × jednotková cena": PdfColumn(250, 184),
    "Bez DPH, EUR": PdfColumn(436, 70, align_right=True),
}


def render_pdf(document: Document) -> bytes:
    """Return the content of a document's PDF file."""
    canvas = PdfCanvas()
    title = f"{phrases.TITLES[document.kind]} č. {document.number}"
    _draw_letterhead(canvas, document, title)
    _draw_payment_panel(canvas, document)
    for remark in phrases.list_remarks(document):
        canvas.y += 6
        canvas.write_paragraph(remark, _PLAIN)
    point_title = f"Odberné miesto {collapse_to_one_line(document.point_id)}"
    spans = document.billed.spans
    if spans:
        span_rows = [_make_span_cells(span, document.wording) for span in spans]
        _draw_table(canvas, point_title, _SPAN_COLUMNS, span_rows)
    dials = [row for reading in document.billed.readings for row in _make_dial_rows(reading)]
    _draw_table(canvas, "Odpočty", _READING_COLUMNS, dials)
    lines = list(map(_make_line_cells, document.lines))
    lines_title = "Vyúčtovanie" if spans else point_title
    _draw_table(canvas, lines_title, _LINE_COLUMNS, lines, space_after=_TOTALS_HEIGHT)
    _draw_totals(canvas, document)
    canvas.y += 18
    for paragraph in document.seller.footer.splitlines():
        canvas.write_paragraph(paragraph, _SUBTITLE)
        canvas.y += 3
    _draw_page_footers(canvas, title)
    return canvas.render(title, document.seller.name)


def find_missing_letters(document: Document) -> Iterator[tuple[str, str]]:
    """Yield each letter that the font lacks, after the seller, customer or point that has it."""
    billed = document.billed
    point_texts = [
        document.point_id,
        *(span.rate for span in billed.spans),
        *(reading.meter or "" for reading in billed.readings),
        *(line.basis for line in document.lines),
        *document.changes,
    ]
    for owner, texts in (
        (document.operator, document.seller.model_dump().values()),
        (document.customer_id, [document.customer_id, *document.customer.model_dump().values()]),
        (document.point_id, point_texts),
    ):
        for letter in sorted(set(collapse_to_one_line(" ".join(texts))) - read_font_letters()):
            yield owner, letter


def _draw_letterhead(canvas: PdfCanvas, document: Document, title: str) -> None:
    """Draw the title, and under it the seller and the customer side by side."""
    seller = document.seller
    subtitle = phrases.format_subject(document)
    if document.original:
        subtitle = f"Opravná faktúra · {subtitle}"
    elif seller.ic_dph:
        subtitle = f"Daňový doklad · {subtitle}"
    canvas.write_row(
        [PdfColumn(0, 215), PdfColumn(225, CONTENT_WIDTH - 225, align_right=True)],
        [[(seller.name, _BRAND)], [(title, _LARGE), (subtitle, _SUBTITLE)]],
    )
    canvas.fill_box(0, canvas.y + 5, CONTENT_WIDTH, 1.5, _BLUE)
    canvas.y += 16
    seller_cell = [
        ("DODÁVATEĽ", _SMALL),
        *_format_party(seller),
        ("" if seller.ic_dph else phrases.NO_VAT_PAYER, _PLAIN),
        (seller.register_entry, _MUTED),
        (seller.contact, _MUTED),
    ]
    customer_cell = [
        ("ODBERATEĽ", _SMALL),
        *_format_party(document.customer),
        (f"Zákaznícke číslo: {collapse_to_one_line(document.customer_id)}", _MUTED),
    ]
    canvas.write_row(
        [PdfColumn(0, 245), PdfColumn(266, CONTENT_WIDTH - 266)], [seller_cell, customer_cell]
    )


def _format_party(party: Party) -> list[StyledText]:
    """Return the lines with a party's name, address and ids."""

    def join_ids(ids: dict[str, str]) -> str:
        return "    ".join(f"{name}:{NO_BREAK}{value}" for name, value in ids.items() if value)

    if party.country == HOME_COUNTRY:
        town = f"{party.postcode[:3]} {party.postcode[3:]} {party.city}"
    else:
        town = f"{party.postcode} {party.city}, {party.country}"
    lines = [
        party.street,
        town,
        join_ids({"IČO": party.ico, "DIČ": party.dic}),
        join_ids({"IČ DPH": party.ic_dph}),
    ]
    return [(party.name, _STRONG), *((line, _PLAIN) for line in lines)]


def _draw_payment_panel(canvas: PdfCanvas, document: Document) -> None:
    """Draw the dates and the total and, if there is something to pay, the account and a QR code."""
    top, height, due_date = canvas.y + 10, _QR_SIDE + 22, document.due_date
    panel_width = CONTENT_WIDTH - (_QR_SIDE + 24 if due_date else 0)
    canvas.fill_box(0, top, panel_width, height, _PALE_BLUE)

    def write_field(column: PdfColumn, offset: float, label: str, value: str) -> None:
        canvas.write_cell(column, top + offset, [(label, _SMALL), (value, _BOLD)])

    dates = PdfColumn(12, 130)
    period = phrases.format_period(document.period_from, document.period_to)
    write_field(dates, 12, "Dátum vyhotovenia", SLOVAK.day(document.issue_date))
    write_field(dates, 42, "Dátum dodania", SLOVAK.day(document.supply_date))
    write_field(dates, 72, "Fakturované obdobie", period)
    if due_date:
        total_label = "Suma na úhradu"
    elif document.total:
        total_label = "Dobropisovaná suma"
    else:
        total_label = "Rozdiel"
    total = phrases.format_money(abs(document.total), document)
    canvas.write_cell(PdfColumn(150, 230), top + 9, [(total_label, _SMALL), (total, _LARGE)])
    if due_date:
        write_field(PdfColumn(150, 230), 42, "IBAN", iban.format(document.seller.iban))
        write_field(PdfColumn(150, 110), 72, "Variabilný symbol", document.number)
        write_field(PdfColumn(262, 110), 72, "Dátum splatnosti", SLOVAK.day(due_date))
        qr_code = _make_payment_qr_code(document, due_date)
        canvas.draw_qr_code(CONTENT_WIDTH - _QR_SIDE - 6, top + 4, _QR_SIDE, qr_code)
        caption_column = PdfColumn(CONTENT_WIDTH - _QR_SIDE + 9, _QR_SIDE)
        canvas.write_cell(caption_column, top + _QR_SIDE + 12, [("PAY by square", _QR_CAPTION)])
    else:
        terms = phrases.format_payment_terms(document)
        canvas.write_cell(PdfColumn(150, 340), top + 48, [(terms, _BOLD)])
    canvas.y = top + height


def _make_payment_qr_code(document: Document, due_date: date) -> Sequence[Sequence[int]]:
    """Return the squares of the PAY by square code, which Slovak banking apps scan."""
    payload = pay_by_square.generate(
        amount=document.total,
        currency=document.currency,
        iban=document.seller.iban,
        date=due_date,
        variable_symbol=document.number,
        # A payment order takes 70 characters of a name, and banks drop its accents.
        beneficiary_name=strip_accents(document.seller.name)[:70],
    )
    # Compressed data is even enough under any mask, and trying all eight takes longer than a page.
    return segno.make_qr(payload, error="m", mask=2).matrix


def _make_span_cells(span: DocumentSpan, wording: int) -> list[Cell]:
    """Return a span's row for `_SPAN_COLUMNS`. Each cell has a value, and may have a detail."""
    format_quantity = phrases.format_exact if wording == FIRST_WORDING else phrases.format_quantity
    peak_time = ""
    if span.peak_at:
        # The register keeps the offset, but not the zone's name.
        peak_time = SLOVAK.moment(span.peak_at.astimezone(ZoneInfo(TIME_ZONE)))
    rk_kw = span.billed_rk_kw if span.rk_kw is None else span.rk_kw
    rk_type = phrases.RK_TYPES.get(span.rk_type or "", "") if rk_kw else ""
    tg_phi = phrases.NO_VALUE if span.tg_phi is None else SLOVAK.number(span.tg_phi, 3)
    cos_phi = f"cos φ {SLOVAK.number(span.cos_phi, 2)}" if span.cos_phi else ""
    cells = [
        (phrases.format_period(span.period_from, span.period_to), ""),
        (collapse_to_one_line(span.rate), phrases.format_breaker(span)),
        (format_quantity(span.billed_kwh, "kWh"), ""),
        (format_quantity(span.peak_kw, "kW"), peak_time),
        (format_quantity(rk_kw, "kW"), rk_type),
        (format_quantity(span.mrk_kw, "kW"), ""),
        (tg_phi, cos_phi),
    ]
    return [[(value, _TABLE_CELL), (detail, _SMALL)] for value, detail in cells]


def _make_dial_rows(reading: DocumentReading) -> Iterator[list[Cell]]:
    """Yield a row for `_READING_COLUMNS` for each dial of a reading."""
    for band, start, end, kwh in reading.list_dials():
        values = [
            collapse_to_one_line(reading.meter or phrases.NO_VALUE),
            phrases.format_period(reading.read_from, reading.read_to),
            band or phrases.NO_VALUE,
            phrases.format_exact(start),
            phrases.format_exact(end),
            phrases.format_exact(None if start is None else reading.ratio or Decimal(1)),
            phrases.format_quantity(kwh, "kWh"),
        ]
        yield [[(value, _TABLE_CELL)] for value in values]


def _make_line_cells(line: DocumentLine) -> list[Cell]:
    """Return a charge's row for `_LINE_COLUMNS`."""
    return [
        [
            (phrases.format_line_label(line), _TABLE_CELL),
            (collapse_to_one_line(line.basis), _SMALL),
        ],
        [(phrases.format_period(line.period_from, line.period_to), _TABLE_CELL)],
        [(f"-({line.arithmetic})" if line.withdrawn else line.arithmetic, _TABLE_CELL)],
        [(SLOVAK.money(line.amount), _TABLE_CELL)],
    ]


def _draw_table(
    canvas: PdfCanvas,
    title: str,
    columns_by_header: dict[str, PdfColumn],
    rows: Sequence[Sequence[Cell]],
    space_after: int = 0,
) -> None:
    """Draw a table, and repeat its header on each page.

    The last row goes on a page that also has `space_after` left, so it stays with what follows.
    """
    columns = list(columns_by_header.values())
    for number, cells in enumerate(rows, start=1):
        is_first = number == 1
        needed_height = measure_row_height(columns, cells)
        if is_first:
            needed_height += _TABLE_HEAD_HEIGHT
        if number == len(rows):
            needed_height += space_after
        needs_new_page = canvas.y + needed_height > CONTENT_BOTTOM
        if needs_new_page:
            canvas.start_page()
        elif is_first:
            canvas.y += 12
        if needs_new_page or is_first:
            heading = title if is_first else f"{title} (pokračovanie)"
            canvas.y = canvas.write_cell(_FULL_WIDTH, canvas.y, [(heading, _TABLE_TITLE)]) + 6
            canvas.fill_box(0, canvas.y - 3, CONTENT_WIDTH, 16, _BLUE)
            canvas.write_row(columns, [[(header, _TABLE_HEADER)] for header in columns_by_header])
            canvas.y += 3
        canvas.y += 2.5
        canvas.write_row(columns, cells)
        canvas.y += 2.5
        canvas.fill_box(0, canvas.y, CONTENT_WIDTH, 0.4, _RULE_GREY)


def _draw_totals(canvas: PdfCanvas, document: Document) -> None:
    """Draw the total, after the net amount and the VAT if the seller pays VAT."""
    columns = [PdfColumn(256, 120), PdfColumn(376, CONTENT_WIDTH - 381, align_right=True)]

    def write_amount(label: str, amount: Decimal, style: TextStyle) -> None:
        money = phrases.format_money(amount, document)
        canvas.write_row(columns, [[(label, style)], [(money, style)]])

    canvas.y += 6
    if document.seller.ic_dph:
        write_amount("Základ dane", document.net, _PLAIN)
        canvas.y += 2
        write_amount(f"DPH {SLOVAK.number(document.vat_percent)} %", document.vat, _PLAIN)
        canvas.y += 2
    canvas.fill_box(250, canvas.y + 1, CONTENT_WIDTH - 250, 22, _PALE_BLUE)
    canvas.y += 5
    write_amount("Spolu", document.total, _STRONG)


def _draw_page_footers(canvas: PdfCanvas, title: str) -> None:
    """Draw the title and the page's number at the foot of every page."""
    columns = [PdfColumn(0, 400), PdfColumn(400, CONTENT_WIDTH - 400, align_right=True)]
    for number, page in enumerate(canvas.pages, start=1):
        canvas.page, canvas.y = page, CONTENT_BOTTOM + 18
        canvas.fill_box(0, canvas.y - 4, CONTENT_WIDTH, 0.4, _RULE_GREY)
        page_number = f"Strana {number} z {len(canvas.pages)}"
        canvas.write_row(columns, [[(title, _SMALL)], [(page_number, _SMALL)]])

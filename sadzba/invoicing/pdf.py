"""A document as a page for a Slovak customer."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from unicodedata import normalize
from zoneinfo import ZoneInfo

import pay_by_square
import segno
from stdnum import iban

from sadzba.common.locales import NO_BREAK, SLOVAK
from sadzba.invoicing import phrases
from sadzba.invoicing.document import Document, Party, Span
from sadzba.invoicing.pdf_canvas import BOTTOM, WIDTH, Column, Paper, Style, Text, height_of
from sadzba.invoicing.party_details import HOME, one_line
from schemas.names import TIME_ZONE

_BLUE, _PALE, _GREY, _RULE = "#17457a", "#eaf0f7", "#5c6570", "#c9d1da"
_PLAIN, _BOLD, _CELL = Style(), Style(bold=True), Style(8)
_SMALL, _LABEL = Style(6.5, colour=_GREY), Style(colour=_GREY)
_HEADING, _HEADER = Style(9.5, True, _BLUE), Style(7.5, True, "#ffffff")
_NAME, _LARGE = Style(10.5, True), Style(14, True, _BLUE)
_BRAND, _SUBTITLE = Style(11, True, _BLUE), Style(7.5, colour=_GREY)
_WHOLE = Column(0, WIDTH)
_QR_SIDE = 84
_RK_TYPES = {"12m": "12-mesačná", "3m": "3-mesačná", "1m": "mesačná"}
_SPAN_COLUMNS = {
    "Obdobie": Column(5, 96), "Sadzba": Column(104, 58), "Spotreba": Column(164, 86, True),
    "Maximum": Column(254, 94, True), "RK": Column(352, 56, True),
    "MRK": Column(410, 52, True), "tg φ": Column(464, 42, True),
}  # fmt: skip
_LINE_COLUMNS = {
    "Položka": Column(5, 152), "Obdobie": Column(160, 88),
    "Množstvo × jednotková cena": Column(250, 184), "Bez DPH, EUR": Column(436, 70, True),
}  # fmt: skip
Cells = Sequence[Sequence[Text]]


def pdf_of(document: Document) -> bytes:
    paper, title = Paper(), f"{phrases.TITLES[document.kind]} č. {document.number}"
    _letterhead(paper, document, title)
    _payment(paper, document)
    for remark in phrases.remarks(document):
        paper.y = paper.write(_WHOLE, paper.y + 6, [(remark, _PLAIN)])
    point = f"Odberné miesto {one_line(document.point_id)}"
    if spans := document.billed.spans:
        _table(paper, point, _SPAN_COLUMNS, list(map(_span_cells, spans)))
    lines = [
        [
            [(phrases.label(it), _CELL), (one_line(it.basis), _SMALL)],
            [(_period(it.period_from, it.period_to), _CELL)],
            [(f"-({it.arithmetic})" if it.withdrawn else it.arithmetic, _CELL)],
            [(SLOVAK.money(it.amount), _CELL)],
        ]
        for it in document.lines
    ]
    _table(paper, "Vyúčtovanie" if spans else point, _LINE_COLUMNS, lines, room_after=64)
    _totals(paper, document)
    for number, page in enumerate(paper.pages, start=1):
        paper.page, paper.y = page, BOTTOM + 18
        paper.box(0, paper.y - 4, WIDTH, 0.4, _RULE)
        paper.row(
            [Column(0, 400), Column(400, WIDTH - 400, True)],
            [[(title, _SMALL)], [(f"Strana {number} z {len(paper.pages)}", _SMALL)]],
        )
    return paper.pdf(title, document.seller.name)


def _letterhead(paper: Paper, document: Document, title: str) -> None:
    seller = document.seller
    kind = "Opravná faktúra · " if document.original else "Daňový doklad · " * bool(seller.ic_dph)
    paper.row(
        [Column(0, 215), Column(225, WIDTH - 225, True)],
        [[(seller.name, _BRAND)], [(title, _LARGE), (kind + phrases.subject(document), _SUBTITLE)]],
    )
    paper.box(0, paper.y + 5, WIDTH, 1.5, _BLUE)
    paper.y += 16
    about_seller = [
        ("" if seller.ic_dph else phrases.NO_VAT_PAYER, _PLAIN),
        (seller.register_entry, _LABEL),
        (seller.contact, _LABEL),
    ]
    about_customer = [(f"Zákaznícke číslo: {one_line(document.customer_id)}", _LABEL)]
    paper.row(
        [Column(0, 245), Column(266, WIDTH - 266)],
        [
            [("DODÁVATEĽ", _SMALL), *_party(seller), *about_seller],
            [("ODBERATEĽ", _SMALL), *_party(document.customer), *about_customer],
        ],
    )


def _party(party: Party) -> list[Text]:
    def ids(**values: str) -> str:
        return "    ".join(f"{name}:{NO_BREAK}{it}" for name, it in values.items() if it)

    place = f"{party.postcode} {party.city}, {party.country}"
    if party.country == HOME:
        place = f"{party.postcode[:3]} {party.postcode[3:]} {party.city}"
    lines = [
        party.street,
        place,
        ids(IČO=party.ico, DIČ=party.dic),
        ids(**{"IČ DPH": party.ic_dph}),
    ]
    return [(party.name, _NAME), *((it, _PLAIN) for it in lines)]


def _payment(paper: Paper, document: Document) -> None:
    top, height, due = paper.y + 10, _QR_SIDE + 22, document.due_date
    panel = WIDTH - (_QR_SIDE + 24 if due else 0)
    paper.box(0, top, panel, height, _PALE)
    dates = {
        "Dátum vyhotovenia": SLOVAK.day(document.issue_date),
        "Dátum dodania": SLOVAK.day(document.supply_date),
        "Fakturované obdobie": _period(document.period_from, document.period_to),
    }
    paper.write(Column(12, 130), top + 12, _labelled(dates))
    total = phrases.money(abs(document.total), document)
    heading = "Suma na úhradu" if due else "Dobropisovaná suma" if document.total else "Rozdiel"
    paper.write(Column(150, 230), top + 9, [(heading, _SMALL), (total, _LARGE)])
    if due:
        account = {"IBAN": iban.format(document.seller.iban)}
        paper.write(Column(150, 230), top + 42, _labelled(account))
        paper.write(Column(150, 110), top + 72, _labelled({"Variabilný symbol": document.number}))
        paper.write(Column(262, 110), top + 72, _labelled({"Dátum splatnosti": SLOVAK.day(due)}))
        paper.modules(WIDTH - _QR_SIDE - 6, top + 4, _QR_SIDE, _pay_by_square(document, due))
        caption = [("PAY by square", Style(7.5, True, _BLUE))]
        paper.write(Column(WIDTH - _QR_SIDE + 5, _QR_SIDE), top + _QR_SIDE + 12, caption)
    else:
        paper.write(Column(150, 340), top + 48, [(phrases.payment_terms(document), _BOLD)])
    paper.y = top + height


def _labelled(values: dict[str, str]) -> list[Text]:
    gap = (NO_BREAK, Style(7.1))
    return [it for pair in values.items() for it in ((pair[0], _SMALL), (pair[1], _BOLD), gap)]


def _pay_by_square(document: Document, due: date) -> Sequence[Sequence[int]]:
    # A payment order takes 70 characters of a name, and banks drop its accents.
    name = normalize("NFKD", document.seller.name).encode("ascii", "ignore").decode()[:70]
    code = pay_by_square.generate(
        amount=document.total,
        currency=document.currency,
        iban=document.seller.iban,
        date=due,
        variable_symbol=document.number,
        beneficiary_name=name,
    )
    # Compressed data is even enough under any mask, and trying all eight costs more than a page.
    return segno.make_qr(code, error="m", mask=2).matrix


def _span_cells(span: Span) -> Cells:
    def figure(value: Decimal | None, unit: str) -> str:
        return "–" if value is None else f"{SLOVAK.number(value)} {unit}"

    # The register keeps the offset, but not the zone's name.
    peak_at = span.peak_at and span.peak_at.astimezone(ZoneInfo(TIME_ZONE))
    rk = span.billed_rk_kw if span.rk_kw is None else span.rk_kw
    cells = [
        (_period(span.period_from, span.period_to), ""),
        (
            one_line(span.rate),
            f"{span.phases} × {figure(span.amperes, 'A')}" if span.amperes else "",
        ),
        (figure(span.billed_kwh, "kWh"), ""),
        (figure(span.peak_kw, "kW"), SLOVAK.moment(peak_at) if peak_at else ""),
        (figure(rk, "kW"), _RK_TYPES.get(span.rk_type or "", "") if rk else ""),
        (figure(span.mrk_kw, "kW"), ""),
        (
            "–" if span.tg_phi is None else SLOVAK.number(span.tg_phi, 3),
            f"cos φ {SLOVAK.number(span.cos_phi, 2)}" if span.cos_phi else "",
        ),
    ]
    return [[(value, _CELL), (detail, _SMALL)] for value, detail in cells]


def _table(
    paper: Paper, title: str, named: dict[str, Column], rows: Sequence[Cells], room_after: int = 0
) -> None:
    """Its header is repeated on each page, and its last row stays with what comes after."""
    columns = list(named.values())
    for number, cells in enumerate(rows, start=1):
        room = height_of(columns, cells) + 50 * (number == 1) + room_after * (number == len(rows))
        if full := paper.y + room > BOTTOM:
            paper.new_page()
        if full or number == 1:
            heading = title + " (pokračovanie)" * (number > 1)
            paper.y = paper.write(_WHOLE, paper.y + 12 * (not full), [(heading, _HEADING)]) + 6
            paper.box(0, paper.y - 3, WIDTH, 16, _BLUE)
            paper.row(columns, [[(name, _HEADER)] for name in named])
            paper.y += 3
        paper.y += 2.5
        paper.row(columns, cells)
        paper.y += 2.5
        paper.box(0, paper.y, WIDTH, 0.4, _RULE)


def _totals(paper: Paper, document: Document) -> None:
    columns = [Column(256, 120), Column(376, WIDTH - 381, True)]
    vat = {
        "Základ dane": document.net,
        f"DPH {SLOVAK.number(document.vat_percent)} %": document.vat,
    }
    paper.y += 6
    for name, amount in vat.items() if document.seller.ic_dph else ():
        paper.row(columns, [[(name, _PLAIN)], [(phrases.money(amount, document), _PLAIN)]])
        paper.y += 2
    paper.box(250, paper.y + 1, WIDTH - 250, 22, _PALE)
    paper.y += 5
    paper.row(columns, [[("Spolu", _NAME)], [(phrases.money(document.total, document), _NAME)]])


def _period(first: date, last: date) -> str:
    """Both lie in one month."""
    return f"{first.day}. – " * (first != last) + SLOVAK.day(last)

"""Meter exports in the layouts that users hold, with invented values."""

import io
from datetime import timedelta

import openpyxl
import polars as pl

from tests.support.office import ZONE, local

QUARTER = timedelta(minutes=15)
SSD_HEADER = ["Dátum a čas merania", "Perióda"] + [
    f"{series} ({unit})"
    for series, power in [
        ("1.5.0 - Činný odber", "kW"),
        ("2.5.0 - Činná dodávka", "kW"),
        ("3.5.0 - Jalový odber", "kVAR"),
        ("4.5.0 - Jalová dodávka", "kVAR"),
    ]
    for unit in (power, "kvalita")
]


def quarters(first, until):
    """The starts of the quarter-hours from one local time up to another."""
    return [local(first) + QUARTER * at for at in range((local(until) - local(first)) // QUARTER)]


def wall(instant):
    return instant.astimezone(ZONE).replace(tzinfo=None)


def period(start):
    return (start - local(str(wall(start).date()))) // QUARTER + 1


def delimited(rows):
    def cell(value):
        return (
            ""
            if value is None
            else str(value).replace(".", ",")
            if isinstance(value, float)
            else str(value)
        )

    return "".join(";".join(map(cell, row)) + "\n" for row in rows)


def ssd(loads, ends=True):
    rows = [
        [
            wall(start + QUARTER * ends),
            period(start),
            kw,
            "Nameraná",
            0.0,
            "Nameraná",
            kw / 2,
            "Nameraná",
            None,
            None,
        ]
        for start, kw in loads.items()
    ]
    return [SSD_HEADER, *rows]


def ims(loads, point="24ZSS0000000001X"):
    rows = [[point, f"{wall(it):%d. %m. %Y}", period(it), kw] for it, kw in loads.items()]
    return delimited([["OOM (EIC)", "Dátum a čas", "Perióda", "Množstvo (kW)"], *rows])


def cez(loads, midnight="24:00:00", statuses=None):
    def stamp(start):
        end = wall(start + QUARTER)
        if midnight == "24:00:00" and (end.hour, end.minute) == (0, 0):
            return f"{wall(start):%d.%m.%Y} 24:00:00"
        return f"{end:%d.%m.%Y %H:%M:%S}"

    rows = [
        [f'"{stamp(it)}"', kw, f'"{(statuses or {}).get(it, "naměřená data OK")}"', None]
        for it, kw in loads.items()
    ]
    return delimited([['"Datum"', '"+A/12345 [kW]"', '"Status"', None], *rows]).encode("cp1250")


def mscons(loads, point="P", series="PS15", control=None, length=QUARTER):
    def tag(name, *content):
        return f"<{name}>{''.join(map(str, content))}</{name}>"

    def moment(qualifier, instant):
        stamp = f"{instant.astimezone(ZONE):%Y%m%d%H%M%Z}"
        return tag("DTM", tag("DATUMQUALIFIER", qualifier), tag("DATUM", stamp))

    quantities = (
        tag(
            "QTY",
            tag("QUANTITY_QUALIFIER", 136),
            tag("QUANTITY", kw),
            moment(158, it),
            moment(159, it + length),
        )
        for it, kw in loads.items()
    )
    unit = tag("MEA", tag("MEASURMENT_UNIT_QUALIFIER", "KWT"))
    place = tag(
        "LOC", tag("PLACE_ID", point), tag("LIN", tag("ITEM_NUMBER", series), unit, *quantities)
    )
    total = tag("CNT", tag("CONTROL_VALUE", control or sum(loads.values())))
    return tag("MSCONS", tag("NAD", place), total)


def zsdis(loads, eic="24ZZS0000000001V", kind="Činný výkon so stratami", unit="kW"):
    """The rows of its first sheet. Autumn's second hour is marked, and sorted into the first."""
    rows = [
        [
            None,
            f"{wall(it):%d.%m.%Y}",
            f"{wall(it):%H:%M}:0{it.astimezone(ZONE).fold}",
            kw,
            "Nameraná",
        ]
        for it, kw in sorted(loads.items(), key=lambda it: (wall(it[0]), it[0]))
    ]
    above = [[None, "EIC:", eic], [None, "Typ profilu:", kind], [None, "Jednotka:", unit], []]
    return [*above, [None, "Dátum", "Čas od", "Hodnota profilu", "Status"], *rows]


def sheets(**tables):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def run_import(office, content, *flags, name="export.csv"):
    path = office.folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return office.run("import", path, "--into", office.data, *flags)


def stored(office):
    files = sorted(office.data.glob("profiles/*.parquet"))
    rows = pl.concat(map(pl.read_parquet, files), how="diagonal")
    return rows.sort("interval_start", "revision")


def powers(office, series="active_kwh", point=None):
    """Of each interval's highest revision."""
    rows = stored(office).filter(pl.col("point_id") == point if point else True)
    return dict(rows.select("interval_start", pl.col(series) * 4).rows())

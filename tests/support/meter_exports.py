"""Meter exports in the layouts that users hold, with invented values."""

from datetime import timedelta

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


def mscons(loads, point="P", series="PS15", control=None):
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
            moment(159, it + QUARTER),
        )
        for it, kw in loads.items()
    )
    unit = tag("MEA", tag("MEASURMENT_UNIT_QUALIFIER", "KWT"))
    place = tag(
        "LOC", tag("PLACE_ID", point), tag("LIN", tag("ITEM_NUMBER", series), unit, *quantities)
    )
    total = tag("CNT", tag("CONTROL_VALUE", control or sum(loads.values())))
    return tag("MSCONS", tag("NAD", place), total)

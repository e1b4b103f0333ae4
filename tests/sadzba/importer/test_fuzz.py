"""An export comes back the same from any shape, and a mangled one is read or refused in words."""

import gzip
import tempfile
from datetime import timedelta
from decimal import Decimal
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fuzzing import csv_parser, damaged, fuzzed, mangled, saved
from tests.support.meter_exports import QUARTER, cez, mscons, powers, run_import, ssd, wall, zsdis
from tests.support.office import Office, local

pytestmark = pytest.mark.slow

LOCAL = ["--timezone", "Europe/Bratislava"]
# From before midnight or a change of the clock until well after it.
LOADS = st.builds(
    lambda start, kws: {local(start) + QUARTER * at: kw for at, kw in enumerate(kws)},
    st.sampled_from(["2018-01-31 22:00", "2018-03-25 00:30", "2018-10-28 00:30"]),
    st.lists(st.decimals(0, 5000, places=2), min_size=16, max_size=20),
)
PER_KW = {"kW": 1, "kWh": Decimal("0.25"), "Wh": 250, "MW": Decimal("0.001")}


@st.composite
def exports(draw, loads):
    """A table's rows, and the flags that it needs."""
    unit, ends = draw(st.sampled_from(list(PER_KW))), draw(st.booleans())
    values = {it: (kw * PER_KW[unit]).quantize(Decimal("0.00001")) for it, kw in loads.items()}
    time, value = "Čas do" if ends else "Čas od", f"Odber [{unit}]"
    flags = ["--point", "P", *LOCAL, "--column", f"active_kwh={value}"]
    stamps = [wall(it + QUARTER * ends) for it in loads]
    rows = [[stamp, it] for stamp, it in zip(stamps, values.values(), strict=True)]
    match draw(st.sampled_from(["long", "apart", "by point", "by row", "fine", "dial", "portal"])):
        case "long":
            return [[time, value], *rows[:: draw(st.sampled_from([1, -1]))]], flags
        case "apart":
            apart = ([at.date(), f"{at:%H:%M}", it, unit, "Nameraná"] for at, it in rows)
            header = ["Dátum", time, "x", "Jednotka", "Status"]
            return [header, *apart], [*flags[:-1], "active_kwh=x"]
        case "by point":
            header = [time, f"P [{unit}]", f"Q [{unit}]"]
            return [header, *([*it, Decimal(1)] for it in rows)], [*LOCAL, "--points", "columns"]
        case "by row":
            both = ([at, *it] for at, own in rows for it in ([own, "+A"], [Decimal(0), "-A"]))
            return [[time, value, "Smer"], *both], flags
        case "fine":
            shares = [1, 0, 0] if unit.endswith("h") else [2, 0, 1]
            fine = (
                [wall(start + timedelta(minutes=5 * (at + ends))), it * share]
                for start, it in values.items()
                for at, share in enumerate(shares)
            )
            return [[time, value], *fine], flags
        case "dial":
            instants = [*loads, max(loads) + QUARTER]
            dials = accumulate(values.values(), initial=Decimal("1000.00000"))
            rows = ([wall(at), it] for at, it in zip(instants, dials, strict=True))
            return [["Čas", value], *rows], [*flags, "--dial"]
    portal = draw(st.sampled_from([ssd, lambda it: zsdis(it, "P")]))
    return portal({it: kw.quantize(Decimal("0.0001")) for it, kw in loads.items()}), flags[:2]


@fuzzed(25)
@given(LOADS, st.booleans(), st.booleans(), st.data())
def test_an_export_comes_back_the_same(loads, by_polars, packed, data):
    rows, flags = data.draw(exports(loads))
    rows = [[Decimal(f"{it:.5f}") if isinstance(it, float) else it for it in row] for row in rows]
    has_preamble = len(rows[0]) != len(rows[-1])
    content = data.draw(saved(rows, ["csv", "xlsx", "xls", *["parquet"] * (not has_preamble)]))
    with tempfile.TemporaryDirectory() as folder, csv_parser(by_polars):
        office = Office(Path(folder))
        result = run_import(office, gzip.compress(content) if packed else content, *flags)
        assert result.status == 0, result.err
        assert powers(office, point="P") == {it: float(kw) for it, kw in loads.items()}


@fuzzed(40)
@given(LOADS, st.booleans(), st.sampled_from([[], ["--add"], ["--replace"]]), st.data())
def test_a_mangled_export_is_read_or_refused(loads, by_polars, overlap, data):
    rows, flags = data.draw(exports(loads))
    floats = {it: float(kw) for it, kw in loads.items()}
    own = st.sampled_from([cez(floats), mscons(loads).encode(), gzip.compress(cez(floats))])
    content = data.draw(mangled(rows) | mangled(rows) | own.flatmap(damaged))
    flags = data.draw(st.sampled_from([flags, flags, flags[:2], []]))
    with tempfile.TemporaryDirectory() as folder, csv_parser(by_polars):
        office = Office(Path(folder))
        if overlap:
            run_import(office, cez(dict.fromkeys(loads, 1.0)), "--point", "P")
        before = list(office.data.rglob("*"))
        result = run_import(office, content, *flags, *overlap)
        assert result.status == 0 or (result.status, list(office.data.rglob("*"))) == (2, before)

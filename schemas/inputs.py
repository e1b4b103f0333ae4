"""The tables that a user supplies."""

from typing import Any

import polars as pl

from schemas.model import Exact, InputTable, Instant, Table, WallClock, optional, required
from schemas.names import LEVY_ITEMS, RK_TERM_MONTHS, EventKind, Item

# Far above real use. A month of intervals at the highest levies still fits the exact arithmetic.
# A point is held if the sum of its readings, or a price, would not fit.
MAX_INTERVAL_KWH = 1_000_000
MAX_KW = 4 * MAX_INTERVAL_KWH
MAX_KWH = 1_000_000_000
MAX_PRICE = 100_000

BANDS = ["VT", "NT"]
QUALITIES = ["measured", "estimated", "missing"]
SERIES = ("active_kwh", "inductive_kvarh", "capacitive_kvarh", "export_kwh")

_RK_TYPES = list(RK_TERM_MONTHS)
_KW = "kW from 0 to 4,000,000"
_KWH = "kWh from 0 to 1,000,000,000"
_AMPERES = "amperes above 0, up to 100,000"
_PRICE = "a number from 0 to 100,000"
_INTERVAL = "a number from 0 to 1,000,000"
_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")
_DATES_IN_ORDER = {"`valid_to` lies before `valid_from`. Correct one": _FROM <= _TO}


class ContractColumns(Table):
    """The columns of a contract row, which each of its spans has too."""

    point_id: str = required("The offtake point (odberné miesto).")
    customer_id: str = required("Who is billed.")
    operator: str = required("The distribution operator, as in `tariffs list`.", form="word")
    rate: str = required("The rate (sadzba) in the operator's decision.", form="code")
    valid_from: pl.Date = required("First day.")
    valid_to: pl.Date = optional("Last day; empty is open.")
    metering: str = optional("interval (default) or register.", isin=["interval", "register"])
    mrk_kw: Exact = optional("MRK.", "kW above 0, up to 4,000,000", gt=0, le=MAX_KW)
    rk_kw: Exact = optional("RK. At VN and VVN, empty rolls over; 0 is none.", _KW, ge=0, le=MAX_KW)
    rk_type: str = optional("12m, 3m or 1m; needed with an RK at VN and VVN.", isin=_RK_TYPES)
    breaker_a: Exact = optional("The main breaker's amperes, at NN.", _AMPERES, gt=0, le=100_000)
    phases: pl.Int32 = optional("1 or 3 (default).", isin=[1, 3])
    rk_a: Exact = optional("An RK agreed in amperes, at NN.", _AMPERES, gt=0, le=100_000)
    installed_w: Exact = optional(
        "Installed load of an unmetered point.", "watts from 0 to 1,000,000", ge=0, le=1_000_000
    )
    annual_kwh: Exact = optional(
        "Yearly consumption, where a break point chooses the rate.", _KWH, ge=0, le=MAX_KWH
    )
    nt_schedule: str = optional("A `schedule` of `nt_windows`.")
    transformer_loss_pct: Exact = optional(
        "Set when the meter is on the transformer's secondary side.",
        "a percentage from -100 to 100",
        form="percent",
        places=4,
        ge=-100,
        le=100,
    )
    transformer_kva: Exact = optional("The transformer's rating.", "kVA above 0", gt=0, le=MAX_KW)
    transformer_kv: Exact = optional("Its primary voltage.", "kV above 0, to 1,000", gt=0, le=1000)
    transformer_steel: str = optional("Its core: old or new.", isin=["old", "new"])
    trial: bool = optional("Trial operation (skúšobná prevádzka).")
    seasonal: bool = optional("The off-season of a seasonal point.")
    transformer_compensated: bool = optional("Capacitors cover the transformer's no-load kvarh.")
    operator_substation: bool = optional("Fed directly from the operator's substation.")
    blocked_heating: bool = optional("Electric heating that is blocked in VT.")
    producer_own_use: bool = optional("A producer's offtake for its own generation.")
    export_mrk_kw: Exact = optional("MRK for export.", _KW, ge=0, le=MAX_KW)
    backup_for: str = optional("On an additional feeder: the main point's id.")
    traction_group: str = optional("A name shared by points that pay for their joint peak.")
    levy_groups: str = optional("The point's groups in `levies`, joined by +.", form="word")
    vulnerable: bool = optional("A vulnerable customer (zraniteľný odberateľ), at NN.")
    export_capacity_exempt: bool = optional("A producer that the law frees of `export_capacity`.")
    supply_per_mwh: Exact = optional(
        "The electricity's price, where the operator also sells it.", _PRICE, ge=0, le=MAX_PRICE
    )
    reading_months: pl.Int32 = optional(
        "How often a register meter is read, in months. Empty follows the earlier readings.",
        "a whole number from 1 to 12",
        ge=1,
        le=12,
    )
    producer: bool = optional(
        "It generates electricity. Empty is true if `export_mrk_kw` is above 0."
    )


class Contracts(ContractColumns, InputTable):
    """One row per point and period of unchanged terms."""

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every contract row meets."""
        return _DATES_IN_ORDER


def _dial(description: str) -> Any:
    return optional(description, "a dial's value up to 1,000,000,000", places=3, ge=0, le=MAX_KWH)


def compute_dial_kwh(band: str) -> pl.Expr:
    """Return a reading's (end − start) × ratio in the band "vt" or "nt", or null without dials."""
    # At this scale the product of any two cells is exact, and fits.
    start, end, ratio = (
        pl.col(name).cast(pl.Decimal(38, 6)) for name in (f"{band}_start", f"{band}_end", "ratio")
    )
    return (end - start) * ratio.fill_null(1)


class Readings(InputTable):
    """One row per reading of a register meter, with its two dial values or its consumption."""

    point_id: str = required("The offtake point.")
    period_from: pl.Date = required("First day.")
    period_to: pl.Date = required("Last day. The energy is billed in its month.")
    vt_kwh: Exact = optional("Consumption in VT, or all of it.", _KWH, ge=0, le=MAX_KWH)
    nt_kwh: Exact = optional("Consumption in NT.", _KWH, ge=0, le=MAX_KWH)
    meter: str = optional("The meter's number.")
    vt_start: Exact = _dial("The VT dial, or the only one, at the start.")
    vt_end: Exact = _dial("That dial at the end.")
    nt_start: Exact = _dial("The NT dial at the start.")
    nt_end: Exact = _dial("That dial at the end.")
    ratio: Exact = optional(
        "What the dials' difference is multiplied by; empty is 1.",
        "a number above 0, up to 1,000,000",
        places=3,
        gt=0,
        le=1_000_000,
    )

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every reading meets."""
        in_order = pl.col("period_from") <= pl.col("period_to")
        has_energy = pl.coalesce("vt_kwh", "vt_start", "vt_end").is_not_null()
        rules = {
            "`period_to` lies before `period_from`. Correct one": in_order,
            "it has no energy. Enter `vt_start` and `vt_end`, or `vt_kwh`": has_energy,
        }
        for band in ("vt", "nt"):
            start, end, kwh = (pl.col(f"{band}_{name}") for name in ("start", "end", "kwh"))
            by_dials = compute_dial_kwh(band)
            rules |= {
                f"only one of `{band}_start` and `{band}_end` is there. Enter both": (
                    kwh.is_not_null() | (start.is_null() == end.is_null())
                ),
                f"`{band}_end` is below `{band}_start`. Correct one. A new meter needs its own "
                "row, and a dial that has passed zero a 1 in front": start <= end,
                f"`{band}_kwh` is not (`{band}_end` − `{band}_start`) × `ratio`. Correct one, or "
                f"leave `{band}_kwh` empty": kwh.cast(pl.Decimal(38, 6)) == by_dials,
                f"the {band.upper()} dials and `ratio` give over 1,000,000,000 kWh. Correct them": (
                    by_dials <= MAX_KWH
                ),
            }
        return rules


class NtWindows(InputTable):
    """One row per stretch of the day in which a schedule is in NT."""

    schedule: str = required("The name that contracts use.")
    days: str = required(
        "all, a day, a range or a list: sun, mon-fri, mon+wed.",
        "all, or days such as mon-fri or sat-sun",
        form="days",
    )
    start: pl.Int32 = required("Local time, HH:MM.", "a time such as 22:00", form="time", le=1439)
    end: pl.Int32 = required(
        "Local time, excluded; may be 24:00, or before `start` to wrap round midnight.",
        "a time such as 06:00 or 24:00",
        form="time",
        le=1440,
    )
    valid_from: pl.Date = optional("First day.")
    valid_to: pl.Date = optional("Last day.")

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every window meets."""
        has_length = pl.col("start") != pl.col("end")
        return _DATES_IN_ORDER | {
            "`start` equals `end`. Write a whole day as 00:00 to 24:00": has_length
        }

    @classmethod
    def cast_column(cls, column: pl.Series, dtype: pl.DataType) -> pl.Series:
        """Cast a column to its type. A time such as "22:00" becomes minutes since midnight."""
        if column.name in ("start", "end") and column.dtype == pl.String:
            hours, minutes = column.str.splitn(":", 2).struct.unnest().cast(dtype)
            return (hours * 60 + minutes).alias(column.name)
        return super().cast_column(column, dtype)


class Levies(InputTable):
    """One row per operator, levy, group and run of whole months."""

    operator: str = required("The distribution operator.", form="word")
    item: str = required(
        "system_services, system_operation, nuclear_fund, excise or vat.",
        isin=[item.value for item in (*LEVY_ITEMS, Item.VAT)],
    )
    valid_from: pl.Date = required("The first day of a month.")
    valid_to: pl.Date = optional("The last day of a month; empty is open.")
    value: Exact = required(
        "Per MWh in the decision's currency; vat in percent.",
        _PRICE,
        form="percent",
        ge=0,
        le=MAX_PRICE,
    )
    group: str = optional(
        "A name for contracts' `levy_groups`; empty is everyone else.",
        "one name, without a +",
        form="word",
        str_matches=r"^[^+]+$",
    )

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every levy row meets."""
        whole_months = (_FROM.dt.day() == 1) & (_TO.dt.day() == _TO.dt.days_in_month())
        value = pl.col("value")
        in_percent = (pl.col("item") != "vat") | (value == 0) | value.is_between(1, 100)
        return _DATES_IN_ORDER | {
            "a levy runs for whole months. Start it on a month's first day, and end it on a "
            "last": whole_months,
            "vat is in percent. Write 20 for 20 %": in_percent,
        }


class Events(InputTable):
    """One row per waiver, agreement or confirmation, for a point and month."""

    point_id: str = required("The offtake point.")
    month: str = required("As 2018-01.", "a month such as 2018-01", form="month")
    kind: str = required("See Events in the rules.", isin=[kind.value for kind in EventKind])
    value: Exact = optional(
        "cos φ, kvar or kWh, by kind.", "a number from 0 to 1,000,000,000", ge=0, le=MAX_KWH
    )
    start: WallClock = optional("Local start of an outage.")
    end: WallClock = optional("Local end of an outage, excluded.")
    note: str = optional("Free text.")


class Profiles(InputTable):
    """One row per point and quarter-hour. Its values are checked inside the one pass."""

    point_id: str = required("The offtake point.")
    interval_start: Instant = required("When the quarter-hour starts, with a time zone.")
    active_kwh: float = required("Active energy taken; empty is a gap.", _INTERVAL, nullable=True)
    inductive_kvarh: float = optional("Inductive reactive energy.", _INTERVAL)
    capacitive_kvarh: float = optional("Capacitive reactive energy supplied.", _INTERVAL)
    export_kwh: float = optional("Active energy fed into the grid.", _INTERVAL)
    band: str = optional("VT or NT; wins over the schedule.", isin=BANDS)
    quality: str = optional("measured (default), estimated or missing.", isin=QUALITIES)
    revision: pl.Int64 = optional("For one interval the highest wins; empty is 0.")


class ReceivedLines(InputTable):
    """Someone else's amounts, for `sadzba check`."""

    month: str = required("As 2018-01.", "a month such as 2018-01", form="month")
    point_id: str = required("The offtake point.")
    customer_id: str = optional("Without it, a point's customers are summed.")
    item: str = required("An invoice item, or vat.", form="word")
    amount: Exact = required("Rows of one item are summed.", form="money")
    currency: str = optional("A code such as EUR. Without it, the ledger's is assumed.")


SETTLEMENT_TABLES: dict[str, type[InputTable]] = {
    "contracts": Contracts,
    "readings": Readings,
    "events": Events,
    "nt_windows": NtWindows,
    "levies": Levies,
}
"""The tables of a DATA folder that a settlement reads, by the name of their file."""

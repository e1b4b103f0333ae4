"""The names of invoice items and event kinds. They are public: add, never rename."""

from enum import StrEnum

TIME_ZONE = "Europe/Bratislava"
RK_TERM_MONTHS = {"12m": 12, "3m": 3, "1m": 1}


class Item(StrEnum):
    """What an invoice line charges for, in the order of the invoice."""

    CAPACITY = "capacity"
    EXPORT_CAPACITY = "export_capacity"
    RESERVED_TRANSFORMER = "reserved_transformer"
    DISTRIBUTION = "distribution"
    DISTRIBUTION_VT = "distribution_vt"
    DISTRIBUTION_NT = "distribution_nt"
    LOSSES = "losses"
    RK_OVERRUN = "rk_overrun"
    MRK_OVERRUN = "mrk_overrun"
    EXPORT_OVERRUN = "export_overrun"
    POWER_FACTOR = "power_factor"
    CAPACITIVE = "capacitive"
    SUPPLY = "supply"
    SYSTEM_SERVICES = "system_services"
    SYSTEM_OPERATION = "system_operation"
    NUCLEAR_FUND = "nuclear_fund"
    EXCISE = "excise"
    VAT = "vat"


DISTRIBUTION_ITEMS = (Item.DISTRIBUTION, Item.DISTRIBUTION_VT, Item.DISTRIBUTION_NT)
OVERRUN_ITEMS = (Item.RK_OVERRUN, Item.MRK_OVERRUN, Item.EXPORT_OVERRUN)
REACTIVE_ITEMS = (Item.POWER_FACTOR, Item.CAPACITIVE)
LEVY_ITEMS = (Item.SYSTEM_SERVICES, Item.SYSTEM_OPERATION, Item.NUCLEAR_FUND, Item.EXCISE)

# Slovak, then English.
ITEM_LABELS: dict[str, tuple[str, str]] = {
    Item.CAPACITY: ("Rezervovaná kapacita", "Reserved capacity"),
    Item.EXPORT_CAPACITY: ("Rezervovaná kapacita pre dodávku", "Export capacity"),
    Item.RESERVED_TRANSFORMER: ("Rezervovaný transformačný výkon", "Reserved transformer"),
    Item.DISTRIBUTION: ("Distribúcia elektriny", "Distribution"),
    Item.DISTRIBUTION_VT: ("Distribúcia vo vysokej tarife", "Distribution, high band"),
    Item.DISTRIBUTION_NT: ("Distribúcia v nízkej tarife", "Distribution, low band"),
    Item.LOSSES: ("Straty pri distribúcii", "Distribution losses"),
    Item.RK_OVERRUN: ("Prekročenie RK", "RK overrun"),
    Item.MRK_OVERRUN: ("Prekročenie MRK", "MRK overrun"),
    Item.EXPORT_OVERRUN: ("Prekročenie MRK pri dodávke", "Export overrun"),
    Item.POWER_FACTOR: ("Nedodržanie účinníka", "Power factor surcharge"),
    Item.CAPACITIVE: ("Jalová dodávka do siete", "Capacitive supply"),
    Item.SUPPLY: ("Dodávka elektriny", "Electricity supplied"),
    Item.SYSTEM_SERVICES: ("Systémové služby", "System services"),
    Item.SYSTEM_OPERATION: ("Prevádzkovanie systému", "System operation"),
    Item.NUCLEAR_FUND: ("Odvod do jadrového fondu", "Nuclear fund levy"),
    Item.EXCISE: ("Spotrebná daň", "Excise duty"),
    Item.VAT: ("DPH", "VAT"),
}


class EventKind(StrEnum):
    """What a row of `events` does to a point's month."""

    OVERRUN_WAIVED = "overrun_waived"
    POWER_FACTOR_WAIVED = "power_factor_waived"
    CAPACITIVE_WAIVED = "capacitive_waived"
    AGREED_COS_PHI = "agreed_cos_phi"
    COMPENSATOR_OUTAGE = "compensator_outage"
    LOCAL_GENERATION = "local_generation"
    SWITCHED_BY_OPERATOR = "switched_by_operator"
    CONFIRMED = "confirmed"
    ESTIMATE_GAPS = "estimate_gaps"
    SHARED_ENERGY = "shared_energy"
    STORED_ENERGY = "stored_energy"


LAST_NUMBERS_FILE = "last_numbers.json"
"""The file in DATA in which `issue` records each series' last number."""

"""Finding codes, grouped by severity. They are public: add, never rename."""

from enum import StrEnum, auto


class Held(StrEnum):
    """The point gets no new invoice for the month."""

    BAD_CONTRACT_ROW = auto()
    OVERLAPPING_CONTRACTS = auto()
    UNKNOWN_OPERATOR = auto()
    UNKNOWN_RATE = auto()
    NO_DECISION = auto()
    TERM_NOT_OFFERED = auto()
    MISSING_TERM = auto()
    INTERVAL_METER_NEEDED = auto()
    RK_ABOVE_MRK = auto()
    RK_BELOW_MINIMUM = auto()
    TRANSFORMER_LOSS_OUT_OF_BOUNDS = auto()
    FEEDER_WITHOUT_MAIN = auto()
    FEEDER_RK_ABOVE_MAIN = auto()
    TRACTION_MISMATCH = auto()
    TRACTION_MEMBER_HELD = auto()
    MIXED_INVOICE = auto()
    BAD_EVENT = auto()
    BAD_READING = auto()
    READING_CROSSES_CHANGE = auto()
    OVERLAPPING_READINGS = auto()
    NO_BANDS = auto()
    GAP = auto()
    CONFLICT = auto()
    BAD_VALUE = auto()
    BAD_STAMP = auto()
    TRIAL_FLOOR_UNKNOWN = auto()
    UNKNOWN_LEVY_GROUP = auto()
    AMOUNT_TOO_LARGE = auto()
    IMPOSSIBLE_PEAK = auto()
    IMPOSSIBLE_READING = auto()
    BILLED_READING_GONE = auto()
    DAYS_ALREADY_BILLED = auto()


class Warned(StrEnum):
    """The point is billed, but someone should look. With `hold_doubtful`, a doubt holds it."""

    RK_LOWERED_IN_TERM = auto()
    RK_RAISED_IN_TERM = auto()
    RK_TYPE_CHANGED_EARLY = auto()
    TOO_MANY_12M_CHANGES = auto()
    FRACTIONAL_KW = auto()
    NN_RK_LOWERED_EARLY = auto()
    RATE_CHANGED_EARLY = auto()
    CHANGED_WITHIN_MONTH = auto()
    READING_CROSSES_TERMS = auto()
    TRIAL_TOO_LONG = auto()
    TRIAL_PAST_EXTENSION = auto()
    TRIAL_FLOOR_STALE = auto()
    TEMPORARY_TOO_LONG = auto()
    TEMPORARY_TOO_OFTEN = auto()
    UNMETERED_LOAD_TOO_HIGH = auto()
    NT_SCHEDULE_TOO_SHORT = auto()
    VT_SHARE_TOO_HIGH = auto()
    BAD_EIC = auto()
    BREAKER_ASSUMED = auto()
    TG_PHI_UNMEASURED = auto()
    REACTIVE_WITHOUT_ACTIVE = auto()
    TRANSFORMER_NOT_IN_TABLE = auto()
    SERIES_INCOMPLETE = auto()
    EXPORT_OVERRUN = auto()
    GAP_ESTIMATED = auto()
    UNCONTRACTED_ENERGY = auto()
    UNUSED_EVENT = auto()
    UNUSED_READING = auto()
    READING_MISSING = auto()
    PEAK_FAR_ABOVE_MRK = auto()
    UNUSED_LEVY = auto()
    UNKNOWN_COLUMN = auto()
    SKIPPED_FILE = auto()
    DOUBTFUL_PEAK = auto()
    DOUBTFUL_LOW_PEAK = auto()
    DOUBTFUL_RISING = auto()
    DOUBTFUL_SPIKE = auto()
    DOUBTFUL_ZEROS = auto()
    DOUBTFUL_FROZEN = auto()
    DOUBTFUL_ENERGY = auto()
    DOUBTFUL_REACTIVE = auto()
    DOUBTFUL_EXPORT = auto()
    DOUBTFUL_READING = auto()
    DOUBTFUL_OVERDUE_READING = auto()
    DOUBTFUL_SUM = auto()
    DOUBTFUL_PRICE = auto()
    DOUBTFUL_LAPSED_LEVY = auto()
    CONFIRMATION_LAPSED = auto()
    DOUBTFUL_DIAL = auto()
    DOUBTFUL_BANDS = auto()
    DOUBTFUL_VAT = auto()
    DOUBTFUL_LOSS = auto()
    LEVY_GROUP_UNLIKELY = auto()


class Notice(StrEnum):
    """The rules did something that the input doesn't show."""

    RK_MOVED = auto()
    NO_RK_AGREED = auto()
    TRACTION_RK_IGNORED = auto()
    LEVIES_MISSING = auto()
    ROW_PASSED_OVER = auto()
    CONFIRMED = auto()


Code = Held | Warned | Notice
SEVERITIES: dict[type[Code], str] = {Held: "held", Warned: "warning", Notice: "notice"}

"""The surcharge, compared with a bill that someone else worked out.

The quantities, prices and amounts are those of a public billing sheet in the GitHub repository
denrasulev/energyhack (2017). It is a worked example, not an invoice.
"""

from decimal import Decimal

import polars as pl

from tests.support.office import ROOT, X2, load, starts_at

RATE = """
[rates.SHEET]
voltage = "VN"
part_month = { clause = "I" }
reserved = { price_12m = 0.9574, price_3m = 0.9574, price_1m = 0.9574, unit = "kW", clause = "I" }
distribution = { price = 0.026048, unit = "kWh", clause = "I" }
losses = { price = 0.007833, unit = "kWh", clause = "I" }
capacitive = { price = 0.0166, unit = "kvarh", clause = "I" }
power_factor = { capacity = true, distribution_percent = 111.767, clause = "I" }
"""


def test_a_public_billing_sheet_is_reproduced_to_the_cent(office):
    # The example lends its table of tg φ.
    decision = (ROOT / "tariffs/example.toml").read_text("utf-8") + RATE
    office.file("tariffs/own.toml").write_text(decision, "utf-8")
    terms = {"operator": "priemysel", "rate": "SHEET", "mrk_kw": 40, "rk_kw": 40}
    office.contracts(X2 | terms | {"valid_from": "2026-11-01"})
    when = "2026-11-03 08:00"
    # 2,879 × 0.134 + 1.714 = 387.5 kWh, and 2,880 × 0.05 = 144 kvarh.
    capacitive = pl.when(starts_at(when)).then(29.5).otherwise(0.0)
    office.profiles(
        load("2026-11", 0.134, at={when: 1.714}, inductive_kvarh=0.05, capacitive_kvarh=capacitive)
    )
    assert office.settle("2026-11").status == 0
    assert office.items() == {
        "capacity": Decimal("38.30"),
        "distribution": Decimal("10.09"),
        "losses": Decimal("3.04"),
        "capacitive": Decimal("0.49"),
        "power_factor": Decimal("1.49"),
    }

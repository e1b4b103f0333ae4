"""The terms of today's law, drawn onto contracts under any decision."""

from .prices import PRICES, rate_prices
from .random_tables import GROUPS, VAT_GROUP
from .spans import grouped


def add_todays_terms(rng, rows):
    for own in grouped(rows, lambda row: row["point_id"]).values():
        # An invoice has one VAT rate, so that group never changes.
        for_good = [VAT_GROUP] if rng.random() < 0.2 else []
        terms = _energy_terms(rng, for_good)
        vulnerable = rng.random() < 0.3
        for row in own:
            row |= terms
            if row.get("metering") != "register" and rng.random() < 0.3:
                terms = _energy_terms(rng, for_good)
            prices = rate_prices(row["operator"], row["rate"])
            if "rk" not in prices and vulnerable != (rng.random() < 0.2):
                row["vulnerable"] = "true"
        if own[0]["operator"] == "park" and rng.random() < 0.6:
            _make_producer(rng, own)
        # A producer may export nothing, and a battery exports without producing.
        if not own[0].get("traction_group") and rng.random() < 0.6:
            for row in own:
                likely = "false" if row.get("export_mrk_kw") else "true"
                row["producer"] = rng.choice([likely, likely, "true", "false", None])


def _energy_terms(rng, for_good):
    groups = [*rng.sample(list(GROUPS), rng.choice([0, 0, 1, 1, 2, 3])), *for_good]
    supply = rng.choice([None, None, 0, 130, 98.765432])
    return {"levy_groups": "+".join(groups), "supply_per_mwh": supply}


def _make_producer(rng, rows):
    """An export RK under, at or above the offtake RK, which may then be left out."""
    if rows[0].get("traction_group"):
        return
    for row in rows:
        tie = (row.get("rk_kw") or 20) * 100 / int(PRICES["park"]["export_rk_pct"])
        row["export_mrk_kw"] = rng.choice([0, 10, tie, tie + 1, 4 * tie])
        if rng.random() < 0.2:
            row["export_capacity_exempt"] = "true"
    last = rows[-1]
    pays_export = last["export_mrk_kw"] and "export_capacity_exempt" not in last
    # A feeder's main point, whose one row has no `valid_to` at all, keeps its RK.
    if last["rate"] == "X2" and pays_export and "valid_to" in last:
        last |= rng.choice([{}, {}, {"rk_kw": 0, "rk_type": None}])

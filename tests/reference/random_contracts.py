"""Random contracts that pass every check, with a liking for thresholds."""

from fractions import Fraction
from itertools import cycle, pairwise
from math import ceil, floor
from types import SimpleNamespace

from .clock import DAY
from .prices import PRICES, kw_per_ampere, rate_prices
from .random_tables import SCHEDULES
from .spans import meoptis_band, minimum_rk

RK_TYPES = ["12m", "3m", "1m"]
# 76 and 77 A lie either side of Mondi's 50 kW, and 227 and 228 A of Plastika's 150 kW.
BREAKERS = [6, 10, 10.5, 16, 20, 25, 25.1, 32, 40, 50, 63, 64, 76, 77, 80, 100, 125, 160, 160.2]
LARGE_BREAKERS = [200, 227, 228, 250, 315.5, 400]
ONE_PHASE_BREAKERS = [10, 16, 25, 25.5, 30, 31, 40, 75, 76]
RATINGS_KVA = [160, 249, 250, 400, 500, 630, 1000, 1600, 2500, 4000, 6300, 10000, 30000, 63000]


def draw_contracts(rng, operator, days, points):
    decision = PRICES[operator]
    rates = list(decision["rates"])
    high = [rate for rate in rates if "rk" in rate_prices(operator, rate)]
    low = [rate for rate in rates if rate not in high]
    rng.shuffle(low)
    # Taking NN rates in turn puts every one of them in even a small portfolio.
    low_in_turn = cycle(low)
    levels = cycle([level for level, present in [("high", high), ("low", low)] if present])
    ids = [f"{number:03}" for number in range(1, points + 1)]
    rng.shuffle(ids)

    rows = []
    while ids:
        level = next(levels)
        if level == "low":
            rows += _nn_point(rng, operator, ids.pop(), days, next(low_in_turn), low)
        elif "traction_floor_pct" in decision and len(ids) >= 3 and rng.random() < 0.15:
            members = [ids.pop() for _ in range(rng.randint(2, 3))]
            rows += _traction_group(rng, operator, members, days, high[0])
        elif "idle_feeder_pct" in decision and len(ids) >= 2 and rng.random() < 0.25:
            rows += _main_and_feeder(rng, operator, ids.pop(), ids.pop(), days, high[0])
        else:
            rows += _high_voltage_point(rng, operator, ids.pop(), days, high[0])
    return [row | {"operator": operator} for row in rows]


def _periods(rng, operator, days):
    """One point's customers and dates, in order, now and then with days between them."""
    first, last = days[0], days[-1]
    if rng.random() < 0.25:
        first = rng.choice(days[:45])
    if rng.random() < 0.2:
        last = rng.choice(days[50:])
    inner = [day for day in days if first < day <= last]
    firsts_of_month = [day for day in inner if day.day == 1] or inner
    starts = {first}
    for _ in range(rng.choice([0, 1, 1, 2, 3, 4])):
        starts.add(rng.choice(firsts_of_month if rng.random() < 0.3 else inner))
    if first == days[0] and rng.random() < 0.5:
        # History before the first month, for an RK to roll over from and a reading to start in.
        earlier = max(first - rng.randint(1, 300) * DAY, PRICES[operator]["valid_from"])
        starts = (starts if rng.random() < 0.5 else starts - {first}) | {earlier}

    periods = []
    customer = rng.choice("ABC")
    for start, following in pairwise([*sorted(starts), last + DAY]):
        end = following - DAY
        if following <= last and (end - start).days > 5 and rng.random() < 0.1:
            end -= rng.randint(1, 5) * DAY
        periods.append({"customer_id": customer, "valid_from": start, "valid_to": end})
        if rng.random() < 0.25:
            customer = rng.choice("ABC".replace(customer, ""))
    if last == days[-1] and rng.random() < 0.7:
        periods[-1]["valid_to"] = None
    return periods


def _agreed_rk(rng, operator, mrk, seasonal=False):
    least = ceil(minimum_rk(operator, mrk, seasonal))
    choices = [least, mrk, *(rng.randint(least, mrk) for _ in range(3))]
    choices += [kw for kw in (50, 51, least + 0.5) if least <= kw <= mrk and rng.random() < 0.5]
    return rng.choice(choices)


def _high_voltage_point(rng, operator, point, days, rate):
    fixed = {"point_id": point, "rate": rate} | _transformer(rng, operator)
    producer = operator == "plastika" and rng.random() < 0.15
    if producer:
        fixed["producer_own_use"] = "true"
    if operator != "teplaren" and rng.random() < 0.4:
        fixed["export_mrk_kw"] = rng.choice([0, 10, 37])
    if operator == "mondi" and rng.random() < 0.25:
        fixed["operator_substation"] = "true"
    if operator == "mondi" and rng.random() < 0.25:
        fixed |= {"blocked_heating": "true", "nt_schedule": rng.choice([*SCHEDULES, None])}
    has_trials = operator in ("plastika", "teplaren") and not producer and rng.random() < 0.45

    rows = []
    last_rk = {}
    sizes = [2000, 3001, 12000, 20000] if operator == "teplaren" else [50, 51, 203, 400, 1001, 3000]
    mrk = rng.choice(sizes)
    for period in _periods(rng, operator, days):
        if rng.random() < 0.5:
            mrk = rng.choice(sizes)
        row = fixed | period | {"mrk_kw": mrk}
        # A trial before the first month would have no profiles to give its billed RK.
        trial = has_trials and row["valid_from"] >= days[0] and rng.random() < 0.65
        seasonal = not trial and operator in ("plastika", "mondi") and rng.random() < 0.15
        if seasonal:
            row["seasonal"] = "true"
        before = last_rk.get(row["customer_id"])
        needs_rk = operator in ("plastika", "park") and not producer
        if trial:
            row["trial"] = "true"
            empty = rng.random() < 0.8
        elif before is None:
            empty = not needs_rk and rng.random() < 0.15
        else:
            empty = before != 0 and rng.random() < 0.55
        if not empty:
            if operator in ("teplaren", "mondi") and not trial and rng.random() < 0.08:
                row["rk_kw"] = 0
            else:
                row["rk_kw"] = _agreed_rk(rng, operator, mrk, seasonal)
                row["rk_type"] = rng.choice(RK_TYPES)
            if not trial:
                last_rk[row["customer_id"]] = row["rk_kw"]
        rows.append(row)
    return rows


def _transformer(rng, operator):
    terms = {}
    if rng.random() < 0.45:
        allowed = {"plastika": [4], "mondi": [1.75, 2.5, 4], "teplaren": [1.3, 2, 6.08]}
        terms["transformer_loss_pct"] = rng.choice(allowed.get(operator, [1.75, 4]))
    # A plate with no loss percentage must be ignored.
    if rng.random() < (0.85 if terms else 0.15):
        terms["transformer_kva"] = rng.choice(RATINGS_KVA)
        terms["transformer_kv"] = rng.choice([6, 10, 10.5, 15, 22, 22, 23, 35, 110])
        terms["transformer_steel"] = rng.choice(["old", "new"])
        if operator != "teplaren":
            terms["transformer_compensated"] = rng.choice(["true", "false", None, None])
    return terms


def _traction_group(rng, operator, points, days, rate):
    """Now and then with an RK, even one out of bounds, which must be ignored."""
    rows = []
    fixed = {
        point: {"point_id": point, "rate": rate, "traction_group": f"tram-{points[0]}"}
        | _transformer(rng, operator)
        for point in points
    }
    for period in _periods(rng, operator, days):
        for point in points:
            row = fixed[point] | period | {"mrk_kw": rng.choice([50, 120, 203, 400])}
            if rng.random() < 0.3:
                row |= {"rk_kw": rng.randint(0, 500), "rk_type": rng.choice([*RK_TYPES, None])}
            if operator == "mondi" and rng.random() < 0.15:
                row["blocked_heating"] = "true"
            rows.append(row)
    return rows


def _main_and_feeder(rng, operator, main, feeder, days, rate):
    periods = _periods(rng, operator, days)
    fixed = {"rate": rate, "mrk_kw": 12000, "customer_id": periods[0]["customer_id"]}
    least = ceil(minimum_rk(operator, 12000, seasonal=False))
    main_rk = rng.randint(least, 12000)
    main_terms = {"point_id": main, "rk_kw": main_rk, "rk_type": rng.choice(RK_TYPES)}
    rows = [fixed | main_terms | {"valid_from": periods[0]["valid_from"]}]
    most = 12000 if PRICES[operator].get("feeder_above_main") else main_rk
    for period in periods:
        row = period | fixed | {"point_id": feeder, "backup_for": main}
        if period is periods[0] or rng.random() < 0.6:
            row["rk_kw"] = rng.choice([main_rk, most, rng.randint(least, most)])
            row["rk_type"] = rng.choice(RK_TYPES)
        rows.append(row)
    return rows


def _is_metered(operator, rate):
    prices = rate_prices(operator, rate)
    return "distribution" in prices or "break_points" in prices


def _nn_point(rng, operator, point, days, rate, rates):
    metered = _is_metered(operator, rate)
    alike = [other for other in rates if _is_metered(operator, other) == metered]
    register = metered and rng.random() < 0.3
    producer = operator == "plastika" and metered and rng.random() < 0.1
    rows = []
    for period in _periods(rng, operator, days):
        row = period | {"point_id": point, "rate": rate}
        if metered:
            row["metering"] = "register" if register else rng.choice(["interval", None])
            row["nt_schedule"] = rng.choice([*SCHEDULES, None])
        else:
            row["installed_w"] = rng.choice([1, 10, 11, 250, 999, 2000, 2001])
        if metered and rate != "C11":
            row |= _breaker_terms(rng, operator, rate, register)
            if producer:
                row["producer_own_use"] = "true"
        rows.append(row)
        if period["valid_from"] >= days[0] and rng.random() < 0.25:
            rate = rng.choice(alike)
    return rows


def _breaker_terms(rng, operator, rate, register):
    if rng.random() < 0.25:
        phases, amperes = 1, rng.choice(ONE_PHASE_BREAKERS)
    else:
        large = rng.random() < (0.7 if operator == "plastika" else 0.2)
        phases, amperes = rng.choice([3, None]), rng.choice(LARGE_BREAKERS if large else BREAKERS)
    terms = {"phases": phases, "breaker_a": amperes}
    if operator == "meoptis":
        return terms | _annual_kwh(rng, rate, terms)
    if operator == "park":
        agrees = rate != "D2" and not register and rng.random() < 0.4
        return terms | ({"rk_a": rng.randint(1, floor(amperes))} if agrees else {})
    if operator == "plastika":
        return terms | _plastika_limits(rng, amperes, phases, register)

    kw = Fraction(str(amperes)) * kw_per_ampere(phases)
    if rng.random() < 0.3:
        terms["mrk_kw"] = kw = rng.choice(
            [3, 5, 6, 9, 40] if phases == 1 else [16, 41, 42, 50, 51, 120]
        )
    if rng.random() < (0.6 if "mrk_kw" in terms else 0.12):
        del terms["breaker_a"]
    if not register and terms.keys() & {"breaker_a", "mrk_kw"} and rng.random() < 0.35:
        # Within the bounds whichever way the MRK is rounded.
        least, most = ceil(minimum_rk("mondi", ceil(kw), seasonal=False)), floor(kw)
        edges = [edge for edge in (50, 51) if least <= edge <= most]
        terms["rk_kw"] = rng.choice([least, most, rng.randint(least, most), *edges])
    if operator == "mondi" and not register and rng.random() < 0.2:
        terms["export_mrk_kw"] = rng.choice([0, 3])
    return terms


def _annual_kwh(rng, rate, breaker):
    break_points = rate_prices("meoptis", rate).get("break_points")
    if not break_points:
        return {}
    edge = break_points[meoptis_band(SimpleNamespace(**breaker))]
    return {"annual_kwh": int(edge) + rng.choice([-900, 0, 1, 900])}


def _plastika_limits(rng, amperes, phases, register):
    if register:
        return {}
    terms = {}
    most = floor(amperes)
    if amperes >= 250 and rng.random() < 0.5:
        terms["mrk_kw"] = rng.choice([149, 150, 150, 160])
        most = floor(terms["mrk_kw"] / kw_per_ampere(phases))
    if rng.random() < 0.5:
        terms["rk_a"] = rng.choice([most, rng.randint(ceil(amperes / 4), most)])
    if amperes >= 250 and terms.get("mrk_kw") != 149 and rng.random() < 0.4:
        terms["export_mrk_kw"] = rng.choice([0, 10])
    return terms

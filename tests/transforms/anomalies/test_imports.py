"""A clerk imports a portal's export with the wrong flag, or with an error code in it."""

import pytest

from tests.support.office import VN, sadzba
from tests.transforms.anomalies.loads import CLOCK, KWH, one_interval, shaped, verdicts

SLIPS = {
    "sound": (KWH * 4, "kw", set()),
    "kW as kWh": (KWH * 4, "kwh", {"doubtful_peak"}),
    "kWh as kW": (KWH, "kw", {"doubtful_low_peak"}),
    "an error code": (one_interval(8590.017), "kwh", {"impossible_peak"}),
}


@pytest.mark.slow
def test_a_new_user_s_slip_is_never_billed_in_silence(office):
    office.contracts(*(VN | {"point_id": it} for it in SLIPS))
    for point, (values, unit, _) in SLIPS.items():
        export = office.folder / f"{point}.csv"
        rows = shaped("2018-01", point, change=values)
        rows.select(time=CLOCK.strftime("%Y-%m-%d %H:%M"), Odber=KWH).write_csv(export)
        flags = [
            "--point",
            point,
            "--unit",
            unit,
            "--stamp",
            "start",
            "--column",
            "active_kwh=Odber",
        ]
        result = sadzba("import", export, "--into", office.data, *flags, "--timezone", "+01:00")
        assert result.status == 0, result.err
    assert office.settle().status == 3
    assert list(map(verdicts(office, "2018-01"), SLIPS)) == [it[2] for it in SLIPS.values()]

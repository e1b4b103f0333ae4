"""settings.toml as a clerk writes it."""

import re

import pytest

from sadzba.common.errors import InputError
from sadzba.inputs.settings import parse_settings
from schemas.settings import Thresholds
from tests.support.office import ROOT

TEXT = 'hold_doubtful = true\r\n[sellers.park]\r\nstreet = "Štúrova 2"\r\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1250"])
def test_it_is_read_in_any_encoding_that_an_office_saves(encoding):
    settings = parse_settings(TEXT.encode(encoding))
    assert (settings.hold_doubtful, settings.sellers["park"].street) == (True, "Štúrova 2")


@pytest.mark.parametrize(
    ("text", "words"),
    {
        "hold_doubtfull = true": "hold_doubtfull: unknown key. If it is meant as hold_doubtful",
        "colour = 1": "Remove it, or write one of ledger, ",
        'hold_doubtful = "yes"': "hold_doubtful: write true or false",
        "\nhold_doubtful = True": "line 2: `hold_doubtful = True` can't be read",
        "[doubts]\nspike_times = 2,5": "Numbers take a decimal point",
        "[doubts]\nspike_times = 0.5": "doubts.spike_times: write a number above 1",
        "[doubts]\nspike_times = nan": "doubts.spike_times: write a number above 1",
        "spike_times = 3": "belongs under [doubts]",
        "doubts = false": "this is a section",
        "[sellers.park]\nhold_doubtful = true": "belongs at the top of the file",
        '[sellers]\nstreet = "A"': "under [sellers.OPERATOR]",
        "[sellers.park]\nstreet = „A“": "straight quotes",
        "estimate_gaps = true\nestimate_gaps = false": "is there twice",
        "accepted_prices = [4.55]": "accepted_prices[1]: write each price as { operator",
        '[[accepted_prices]]\nitem = "losses"': "accepted_prices[1].price: this key is required",
        "PK\3\4\0\0": "settings.toml",
    }.items(),
)
def test_a_slip_is_refused_with_its_place_and_its_mend(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        parse_settings(text.encode())


def test_the_docs_give_every_threshold_s_default():
    page = (ROOT / "docs" / "doubts.md").read_text("utf-8")
    stated = {key: float(it) for key, it in re.findall(r"`(\w+)` = ([\d.]*\d)", page)}
    assert stated == Thresholds().model_dump()

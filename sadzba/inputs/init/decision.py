"""The example decision with all that is invented in it emptied, so that none of it is billed."""

import re
from importlib.resources import files

_HEADING = """\
# Your price decision from ÚRSO, in the shape of Decree 154/2024. Fill in each "" from the paper:
# dates as 2027-01-01 and prices as 4.55, both without quotes, and each clause as "II.1".
# Delete the rates and terms that your decision doesn't have, and hold the other figures and the
# units against it. To see what is left to do, run `sadzba tariffs check` on this file.
"""
_INVENTED = r"number|name|valid_from|valid_to|clause|price\w*|distribution_percent"
_VALUE = r'"[^"]*"|[\d.-]+'


def blank_decision(operator: str) -> str:
    example = files("tariffs").joinpath("example.toml").read_text("utf-8")
    body = re.sub(r"\A(#.*\n)+|  # .*invented$", "", example, flags=re.MULTILINE)
    body = re.sub(rf"\b({_INVENTED}) = ({_VALUE})", r'\1 = ""', body)
    return _HEADING + re.sub(r"(?m)^operator = .*", f'operator = "{operator}"', body)

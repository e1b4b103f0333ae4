"""Every sentence of `explain` and the reports is there in both languages."""

import ast
from datetime import date, datetime
from decimal import Decimal
from string import Formatter

import pytest
from jinja2 import Environment, nodes

from sadzba.reports.wording.language import Language, read_translations
from schemas.findings import SEVERITIES
from tests.support.office import ROOT, ZONE
from transforms.common.month import Month

REPORTS = ROOT / "sadzba" / "reports"


def sentences():
    """The first argument of every `say`. One that is no literal fails, as it can't be listed."""
    for path in REPORTS.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "say":
                yield ast.literal_eval(node.args[0])
    for path in (REPORTS / "html" / "templates").iterdir():
        for call in Environment().parse(path.read_text("utf-8")).find_all(nodes.Call):
            if "say" in (getattr(call.node, "name", None), getattr(call.node, "attr", None)):
                yield call.args[0].value


def placeholders(sentence):
    return {name for _, name, _, _ in Formatter().parse(sentence) if name}


def test_each_sentence_has_its_slovak_and_none_is_left_over():
    assert set(sentences()) == set(read_translations("sk"))


def test_the_slovak_has_the_same_placeholders_and_the_same_ending():
    def shape(sentence):
        return placeholders(sentence), sentence.endswith("."), sentence.endswith(":")

    assert [
        key for key, slovak in read_translations("sk").items() if shape(key) != shape(slovak)
    ] == []


def test_each_finding_is_worded_for_customers_in_both_languages():
    worded = {
        code for code, it in read_translations("findings").items() if it.keys() == {"en", "sk"}
    }
    assert {code.value for codes in SEVERITIES for code in codes} - worded == set()


def test_a_code_of_a_later_release_is_named():
    assert "zisteniu meter_on_fire" in Language.of("sk").describe_finding("meter_on_fire")


@pytest.mark.parametrize(
    ("value", "english", "slovak"),
    [
        (Decimal("3220.00"), "3,220.00", "3_220,00"),
        (Decimal("-1234567.500000"), "-1,234,567.5", "-1_234_567,5"),
        (Decimal("1E+3"), "1,000", "1_000"),
        (2976, "2,976", "2_976"),
        (date(2018, 1, 5), "2018-01-05", "5._1._2018"),
        (
            datetime(2018, 7, 5, 8, 15, tzinfo=ZONE),
            "2018-07-05 08:15 CEST",
            "5._7._2018 08:15 SELČ",
        ),
        (Month(2018, 10), "2018-10", "október 2018"),
    ],
)
def test_figures_follow_the_language(value, english, slovak):
    assert Language.of("en").format_value(value) == english
    assert Language.of("sk").format_value(value) == slovak.replace("_", "\N{NO-BREAK SPACE}")

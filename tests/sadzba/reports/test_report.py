"""`sadzba report`, in a real browser."""

import re

import pytest

from tests.support.browser import browser_page
from tests.support.office import NN, VN, load

pytestmark = pytest.mark.slow

HOSTILE = """<img src=x onerror="document.title='run'">$\\x$</svg>{{7*7}}"""
WARNING = "the profiles no longer match the settled version"


@pytest.fixture(scope="module")
def page():
    with browser_page() as page:
        yield page


@pytest.fixture
def settled(office):
    office.contracts(
        VN | {"point_id": HOSTILE, "customer_id": f"<script>alert(1)</script>{HOSTILE}"},
        VN | {"point_id": f"held {HOSTILE}"},
        NN | {"point_id": "unmetered", "rate": "C9B"},
    )
    for month, peak in (("2018-01", 100), ("2018-02", 137.5)):
        rows = load(month, 20, HOSTILE, at={f"{month}-05 08:00": peak}, inductive_kvarh=10.0)
        office.profiles(rows, name=f"{month}.parquet")
    office.backfill("2018-01", "2018-02")
    return office


def report(office, *flags):
    path = office.folder / "report.html"
    result = office.run("report", office.data, "--month", "2018-02", "--output", path, *flags)
    assert result.status == 0, result.err
    return path


def opened(page, path):
    """The page's text, once it is clear that it fetched nothing and ran nothing."""
    requests = []
    page.on("request", lambda it: requests.append(it.url))
    page.goto(path.as_uri())
    assert requests == [path.as_uri()]
    assert page.locator("script, img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page.inner_text("body")


def test_a_points_report_has_its_invoice_and_its_charts(settled, page):
    text = opened(page, report(settled, "--point", HOSTILE))
    assert page.inner_text("h1") == f"{HOSTILE}, 2018-02"
    # 0.05 MW × 4,901.50 × 5.
    assert re.search(r"Prekročenie RK RK overrun\t.*\t1,225.38", text)
    labels = {
        it: page.locator(f"#{it} svg text").all_text_contents()
        for it in ("load", "peaks", "tg-phi")
    }
    assert {"RK", "MRK", "550 kW, 5. 2. 08:00"} <= set(labels["load"])
    assert {"2018-01", "2018-02"} <= set(labels["peaks"]) & set(labels["tg-phi"])
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 2


def test_a_months_report_has_totals_overruns_surcharges_and_held_points(settled, page):
    text = opened(page, report(settled))
    assert f"{HOSTILE}\tRK overrun\t50.000\t1,225.38" in text
    assert f"{HOSTILE}\t0.499\t0.89" in text
    assert f"held {HOSTILE}\tgap" in text
    assert "Held points, which have no new invoice: 1." in page.inner_text("[role=alert]")


@pytest.mark.parametrize(
    ("point", "words"), [(f"held {HOSTILE}", "is held"), ("unmetered", "2.23 EUR")]
)
def test_a_point_with_no_curve_has_a_report(settled, page, point, words):
    assert words in opened(page, report(settled, "--point", point))


@pytest.mark.parametrize("flags", [[], ["--point", HOSTILE]], ids=["month", "point"])
def test_it_warns_of_changed_profiles_but_not_of_moved_ones(settled, flags):
    settled.file("profiles/2018-02.parquet").rename(settled.file("profiles/moved.parquet"))
    assert WARNING not in report(settled, *flags).read_text("utf-8")
    settled.profiles(load("2018-02", 21, HOSTILE, inductive_kvarh=10.0, revision=1).head(1))
    assert WARNING in report(settled, *flags).read_text("utf-8")


def test_a_months_report_is_of_bounded_size(office):
    office.contracts(*(VN | {"point_id": f"P{it}"} for it in range(5000)))
    office.settle("2018-02")
    text = report(office).read_text("utf-8")
    assert len(text) < 50_000
    assert "The ledger has 4,975 more" in text


def test_a_customer_sees_nothing_of_the_one_before(office, page):
    office.contracts(
        VN | {"customer_id": "Leaver", "valid_to": "2018-02-14"},
        VN | {"customer_id": "Comer", "valid_from": "2018-02-15", "mrk_kw": 20, "rk_kw": 10},
    )
    office.profiles(load(), load("2018-02", at={"2018-02-05": 125}))
    office.backfill("2018-01", "2018-02")
    text = opened(page, report(office, "--point", "P", "--customer", "Comer"))
    assert ("Comer" in text, "Leaver" in text, "2018-01" in text) == (True, False, False)
    ticks = [int(it) for it in page.locator("#load svg text").all_text_contents() if it.isdigit()]
    assert max(ticks) < 100

"""What lies in a DATA folder beside its inputs."""

from sadzba.inputs.table_files import find_input_files
from sadzba.inputs.unread_files import describe_unread_files
from tests.support.office import ROOT, VN, load, sadzba

ADVICE = {
    "odpočty.csv": "If it is meant as readings",
    "events-2012-10.csv": "Only events.csv is read as events",
    "levies/.keep": "It has no Parquet file",
    "Book1.xlsx": "If it is one of the tables",
    "old/year=2012/part.parquet": "If it is meter data",
    "park.toml": "move it to tariffs/",
}
QUIET = [
    "contracts.csv", "events.csv", "customers.csv", "~$contracts.xlsx", "notes.txt",
    "contracts.pdf", "layouts.json", "last_numbers.json", "inbox/a.parquet", "imported/a.csv",
    "rejected/a.csv", "invoices/1.pdf", "books/month=2012-10/version=1/invoices.parquet",
]  # fmt: skip


def list_warnings(data):
    texts = describe_unread_files(data, find_input_files(data))
    return dict(text.split(" is not read. ") for text in texts)


def test_just_what_looks_like_data_is_named_with_its_likely_meaning(office):
    for name in (*ADVICE, *QUIET):
        office.file(name).write_text("x")
    warnings = list_warnings(office.data)
    assert len(warnings) == len(ADVICE)
    for name, advice in ADVICE.items():
        assert advice in warnings[name.split("/")[0]]
    assert not list_warnings(ROOT / "sample_data")


def test_a_file_that_appears_makes_no_month_stale(office):
    office.contracts(VN)
    office.profiles(load())
    office.settle()
    before = office.run("status", office.data)
    office.file("Book1.csv").write_text("x")
    assert office.run("status", office.data) == before
    assert before.status == 0


def test_init_does_not_take_a_pdf_for_the_contracts(office):
    office.file("contracts.pdf").write_bytes(b"%PDF")
    assert sadzba("init", office.data).status == 0
    assert find_input_files(office.data)["contracts"].suffix in (".csv", ".xlsx")

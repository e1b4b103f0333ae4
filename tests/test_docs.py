"""The docs say what the code has."""

import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from schemas import inputs, ledger
from schemas.findings import SEVERITIES
from schemas.names import EventKind, Item
from tariffs import decision, rate, terms
from tests.support.manual import list_steps

ROOT = Path(__file__).parents[1]
TABLES = {
    "contracts": inputs.Contracts,
    "profiles": inputs.Profiles,
    "readings": inputs.Readings,
    "nt_windows": inputs.NtWindows,
    "levies": inputs.Levies,
    "events": inputs.Events,
    "Lines for check": inputs.ReceivedLines,
    **ledger.TABLES,
}


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def section(name, heading):
    return re.split(r"\n#+ ", page(name).split(f"# {heading}\n")[1])[0]


def described(model):
    schema = model.to_schema()
    rows = [
        f"| `{name}` | {'' if column.nullable else 'yes'} | {column.description} |"
        for name, column in schema.columns.items()
    ]
    return "\n".join([model.__doc__, "", "| column | always | meaning |", "|---|---|---|", *rows])


@pytest.mark.parametrize("table", TABLES)
def test_each_table_is_described_as_its_schema_has_it(table):
    assert section("tables.md", table).strip().startswith(described(TABLES[table]))


@pytest.mark.parametrize("codes", SEVERITIES)
def test_each_finding_is_listed_under_its_severity(codes):
    listed = re.findall(r"^\| `(\w+)`", section("findings.md", SEVERITIES[codes].title()), re.M)
    assert listed == list(codes)


def test_the_rules_name_every_item_and_event():
    named = set(re.findall(r"`(\w+)`", page("rules.md")))
    assert {*Item, *EventKind} - named == set()


def test_every_key_of_a_decision_is_described():
    keys = {
        key
        for module in (decision, rate, terms)
        for model in vars(module).values()
        if isinstance(model, type) and issubclass(model, BaseModel)
        for key in model.model_fields
    }
    assert keys - set(re.findall(r"`(\w+)", page("decisions.md"))) == set()


def test_the_worked_example_is_the_file_that_is_settled_in_tests():
    (excerpt,) = re.findall(r"```toml\n(.*?)```", page("decisions.md"), re.S)
    assert excerpt in page("example-2026.toml")


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", path.read_text("utf-8")):
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub("[`/]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    assert linked == {path.name for path in ROOT.glob("docs/*.md")}


def test_the_readmes_python_example_prints_three_invoices(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (example,) = (text for kind, _, text, _ in list_steps("README.md") if kind == "python")
    exec(example, {})
    assert "shape: (3, 4)" in capsys.readouterr().out

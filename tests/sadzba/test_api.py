"""The public Python names: `settle_frames`, `read_ledger` and the pandera models."""

import subprocess
import sys
from decimal import Decimal

import polars as pl
import pytest
from pandera.errors import SchemaError

import sadzba
from schemas import inputs, ledger
from schemas.parties import Customers
from schemas.spans import ContractedSpans
from tests.support.office import ROOT, VN, Office, load

SAMPLE = ROOT / "sample_data"
TABLES = ("contracts", "levies", "readings", "nt_windows")
CONTRACT = pl.DataFrame([VN])


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("sample"), SAMPLE)
    assert office.settle("2012-10").status == 0
    return office.ledger


def test_frames_settle_as_their_files_do(settled):
    frames = {name: pl.read_csv(SAMPLE / f"{name}.csv") for name in TABLES}
    profiles = pl.scan_parquet(SAMPLE / "profiles")
    result = sadzba.settle_frames("2012-10", profiles=profiles, **frames)
    assert result.determinants.filter("trial")["previous_rk_kw"].item() > 0
    for name in ("invoices", "invoice_lines", "determinants", "findings"):
        assert getattr(result, name).equals(sadzba.read_ledger(name, settled).collect())


def test_columns_are_cast_as_in_a_parquet_file():
    profile = load(kwh=0.1, point=7).with_columns(
        pl.col("active_kwh").cast(pl.Float32),
        pl.col("interval_start").dt.convert_time_zone("Europe/Bratislava").dt.cast_time_unit("ns"),
    )
    result = sadzba.settle_frames("2018-01", pl.LazyFrame([VN | {"point_id": 7}]), profile)
    assert result.determinants["measured_kwh"].item() == Decimal("297.6")


def test_a_faulty_point_is_held_and_gaps_can_be_estimated():
    contracts = pl.DataFrame([VN, VN | {"point_id": "Q", "rk_kw": 700}])
    profile = pl.concat([load(at={"2018-01-10": None}), load().head(5)])
    held = sadzba.settle_frames("2018-01", contracts, profile).findings.filter(severity="held")
    assert held.select("point_id", "code").rows() == [("P", "gap"), ("Q", "rk_above_mrk")]
    estimated = sadzba.settle_frames("2018-01", contracts, profile, estimate_gaps=True)
    assert estimated.invoices.select("point_id", "estimated").rows() == [("P", True)]


def test_a_users_decision_is_used(tmp_path):
    text = (ROOT / "tariffs/decisions/mondi-0108-2018.toml").read_text("utf-8")
    (tmp_path / "own.toml").write_text(text.replace("4901.5000", "5000"), "utf-8")
    result = sadzba.settle_frames("2018-01", CONTRACT, load(), decisions=[tmp_path / "own.toml"])
    assert result.invoice_lines.filter(item="capacity")["amount"].item() == 2500


@pytest.mark.parametrize(
    ("words", "arguments"),
    {
        "Write it as 2018-01": {"month": "January"},
        "No contract is in force in 2017-01": {"month": "2017-01"},
        "contracts.*rate": {"contracts": CONTRACT.drop("rate")},
        "contracts: found list": {"contracts": [VN]},
        "profiles.*active_kwh": {"profiles": load().drop("active_kwh")},
        "profiles: the column active_kwh holds": {"profiles": load().cast({"active_kwh": str})},
        "profiles.*no time zone": {
            "profiles": load().with_columns(pl.col("interval_start").dt.replace_time_zone(None))
        },
        "profiles: the frame can't be read": {"profiles": pl.scan_parquet("nowhere.parquet")},
        "nowhere.toml": {"decisions": ["nowhere.toml"]},
    }.items(),
)
def test_unusable_input_raises_an_input_error(words, arguments):
    with pytest.raises(sadzba.InputError, match=words):
        sadzba.settle_frames(
            **{"month": "2018-01", "contracts": CONTRACT, "profiles": load()} | arguments
        )


def test_it_imports_no_prefect_and_writes_nothing(tmp_path):
    program = f"""
import sys, polars as pl, sadzba
contracts = pl.read_csv({str(SAMPLE / "contracts.csv")!r}).head(1)
result = sadzba.settle_frames("2012-10", contracts, pl.scan_parquet({str(SAMPLE / "profiles")!r}))
print(len(result.invoices), "prefect" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (run.stdout, run.stderr, list(tmp_path.iterdir())) == (b"1 False\n", b"", [])


def test_the_models_accept_the_sample_as_it_is(settled):
    for name, model in {**inputs.SETTLEMENT_TABLES, "customers": Customers}.items():
        if name != "events":
            validated = model.validate(pl.read_csv(SAMPLE / f"{name}.csv"))
            assert dict(validated.schema) == dict(model.polars_schema())
    assert len(inputs.Profiles.validate(pl.read_parquet(SAMPLE / "profiles/2012-10.parquet")))
    for name, model in ledger.TABLES.items():
        model.validate(sadzba.read_ledger(name, settled).collect())


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"valid_to": "2017-01-01"}, "lies before"),
        ({"rk_kw": "?"}, "rk_kw"),
        ({"rate": None}, "rate"),
    ],
)
def test_the_models_refuse_a_bad_row(cells, words):
    with pytest.raises(SchemaError, match=words):
        inputs.Contracts.validate(pl.DataFrame([VN | cells]))


def test_a_stage_refuses_spans_that_lack_a_column_or_break_a_rule():
    with pytest.raises(TypeError, match="month_days"):
        ContractedSpans.check(ContractedSpans.no_rows().drop("month_days"))
    with pytest.raises(ValueError, match="its own number"):
        ContractedSpans.check(ContractedSpans.no_rows().clear(2))


def test_the_example_in_the_docs_runs(monkeypatch):
    monkeypatch.chdir(SAMPLE.parent)
    example = (SAMPLE.parent / "docs/python.md").read_text().split("```python")[1].split("```")[0]
    names = {}
    exec(example, names)
    assert "foundry" in names["result"].invoices["point_id"]

"""DATA in an object store: moto's S3 server."""

import json
import ssl
import subprocess
import sys
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import trustme
from deltalake import DeltaTable, write_deltalake

from sadzba.common import object_stores
from sadzba.common.credentials import storage_options
from sadzba.common.errors import is_transient
from sadzba.common.locations import parse_location
from sadzba.profiles.catalogue import read_catalogue
from tests.sadzba.profiles.test_odd_files import write_decimals
from tests.support.office import ROOT, SADZBA, VN, Office, load, sadzba
from tests.support.s3 import BUSY, DENIED, KEYS, s3_server

pytestmark = pytest.mark.slow

# Each point draws its place in the list, in kWh a quarter-hour.
POINTS = ["A", "b/c", "d e#?%41", "žľab", "view", "bare"]
ENERGY = {point: Decimal(2976 * at) for at, point in enumerate(POINTS, 1)}


@pytest.fixture(scope="module")
def server():
    with pytest.MonkeyPatch.context() as patch, s3_server(patch) as s3:
        yield s3


@pytest.fixture
def s3(server, monkeypatch):
    monkeypatch.setattr(server, "interfere", lambda request: None)
    return server


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """Awkward names, a repeat to read again, another month, and a file that Polars can't open."""
    office = Office(tmp_path_factory.mktemp("varied"))
    office.contracts(*(VN | {"point_id": it} for it in POINTS))
    *hive, view, bare = (load(point=it, kwh=at) for at, it in enumerate(POINTS, 1))
    pq.write_to_dataset(pl.concat(hive).to_arrow(), office.file("profiles/x"), ["point_id"])
    lists = pa.array([[1]] * len(view), pa.list_view(pa.int8()))
    pq.write_table(view.to_arrow().append_column("x", lists), office.file("profiles/view.parquet"))
    padded = bare.head(100).with_columns(point_id=pl.lit(" bare "))
    write_decimals(office.file("profiles/000000_0"), padded)
    office.profiles(bare.slice(99), name="ž a+b#c?[1].parquet")
    office.profiles(load("2018-02", point="A"), name="february.parquet")
    office.file("profiles/_SUCCESS").touch()
    office.file("tariffs/own.toml").write_bytes((ROOT / "docs/example-2026.toml").read_bytes())
    return office.data


def settle(office, url, *flags):
    result = office.run("settle", url, "--month", "2018-01", "--direct", *flags)
    written = b"".join(it.read_bytes() for it in office.ledger.rglob("*.json")).decode()
    assert [it for it in KEYS.values() if it in result.out + result.err + written] == []
    return result


def energy(office):
    return dict(office.read("determinants").select("point_id", "measured_kwh").rows())


def manifest(office):
    return json.loads((office.ledger / "month=2018-01/version=1/manifest.json").read_text())


def small(s3, office):
    office.contracts(VN)
    office.profiles(load())
    return s3.upload(office.data, office.folder.name)


def test_a_bucket_is_settled_and_of_other_months_only_the_footers_are_read(s3, office, varied):
    url = s3.upload(varied, "my data")
    for folder in ("my data/", "my data/profiles/", "my data/profiles/x/", "my data/profiles/y/"):
        s3.put(folder, b"")
    result = settle(office, f"{url}/")
    assert result.status == 0, result.err
    assert energy(office) == ENERGY
    assert "skipped_file" not in office.findings(None)
    assert any("continuation-token" in it for it in s3.requests)
    assert sum("february" in it for it in s3.requests) == 1
    assert manifest(office)["options"]["data"] == "s3://lake/my data"
    assert "february.parquet" not in manifest(office)["inputs"]["profiles"]
    assert f"{url}/tariffs/own.toml" in sadzba("tariffs", "list", "--data", url).out


def test_dask_workers_read_the_bucket_themselves(s3, office, varied):
    result = settle(office, s3.upload(varied, "dask"), "--dask", "local")
    assert result.status == 0, result.err
    assert energy(office) == ENERGY


def test_a_fingerprint_changes_with_the_content_and_not_with_an_upload(s3, office):
    def fingerprint():
        url = s3.upload(office.data, "prints")
        return read_catalogue(parse_location(url) / "profiles").files[0].fingerprint

    # The two have one size and one footer, as only the place of the peak differs.
    def write(peak):
        rows = load(at={peak: 2.0}).to_arrow()
        path = office.file("profiles/a.parquet")
        pq.write_table(rows, path, compression="none", use_dictionary=False)

    write("2018-01-05 08:00")
    first = fingerprint()
    assert fingerprint() == first
    write("2018-01-06 08:00")
    assert [name for name, it in fingerprint().items() if it != first[name]] == ["etag"]


@pytest.mark.parametrize(
    ("nth", "rows", "words"),
    [
        (1, load(kwh=2.0), "load.parquet changed while it was read"),
        (2, load(kwh=2.0), "changed during the run: profiles/load.parquet"),
        (2, None, "load.parquet is not there to read"),
    ],
    ids=["before its footer", "before its rows", "deleted"],
)
def test_an_object_that_changes_in_mid_run_writes_nothing(s3, office, nth, rows, words):
    url, seen = small(s3, office), []

    def change(request):
        if request.startswith(("GET", "HEAD")) and "load.parquet?" in request:
            seen.append(request)
            if len(seen) == nth and rows is None:
                s3.client.delete_object(
                    Bucket="lake", Key=f"{office.folder.name}/profiles/load.parquet"
                )
            elif len(seen) == nth:
                office.profiles(rows)
                s3.upload(office.data, office.folder.name)

    s3.interfere = change
    result = settle(office, url)
    assert (result.status, office.versions()) == (1, [])
    assert words in result.err


def test_passing_faults_are_retried(s3, office):
    url, tries = small(s3, office), Counter()

    def busy_at_times(request):
        tries[request] += 1
        return (
            BUSY if tries[request] == 1 or ("parquet" in request and tries[request] == 3) else None
        )

    s3.interfere = busy_at_times
    assert settle(office, url).status == 0
    assert energy(office) == {"P": 2976}


def test_a_lasting_fault_is_one_that_the_flow_tries_again(s3, office, monkeypatch):
    url = parse_location(small(s3, office))
    monkeypatch.setattr(object_stores, "_BACKOFF", {"init_backoff": timedelta(milliseconds=1)})
    object_stores._cached_store.cache_clear()
    s3.interfere = lambda request: BUSY
    with pytest.raises(OSError, match="503 Service Unavailable, SlowDown") as fault:
        url.is_dir()
    assert is_transient(fault.value)
    assert len(s3.requests) == 1 + object_stores.RETRIES


@pytest.mark.parametrize(
    ("what", "after"), [("list-type", 0), ("contracts.csv", 1), ("parquet", 1)]
)
def test_a_refusal_names_its_cause_and_no_key(s3, office, what, after):
    url = small(s3, office)
    s3.interfere = lambda it: what in it and sum(what in r for r in s3.requests) > after and DENIED
    result = settle(office, url)
    assert (result.status, office.versions()) == (2, [])
    assert "the store refuses (403 Forbidden" in result.err


@pytest.mark.parametrize(
    ("url", "words"),
    [("s3://none/data", "no such bucket"), ("s3://lake/none", "no such folder")],
)
def test_a_wrong_url_is_said_plainly(s3, office, url, words):
    result = settle(office, url)
    assert (result.status, words in result.err) == (2, True)


def test_a_damaged_object_is_named(s3, office):
    url = small(s3, office)
    sound = office.file("profiles/load.parquet").read_bytes()
    s3.put(f"{office.folder.name}/profiles/b.parquet", sound[:40] + b"\xff" * 3000 + sound[3040:])
    result = settle(office, url)
    assert result.status == 2
    assert f"{url}/profiles/b.parquet: this Parquet file is truncated or damaged" in result.err


def test_keys_come_from_a_profile_too_and_without_any_nothing_is_asked(s3, office, monkeypatch):
    url = small(s3, office)
    for name in KEYS:
        monkeypatch.delenv(name)
    refused = settle(office, url)
    assert (refused.status, s3.requests) == (2, [])
    assert "there are no AWS credentials" in refused.err
    lines = (f"{name.lower()} = {it}" for name, it in KEYS.items())
    (office.folder / "credentials").write_text("\n".join(["[billing]", *lines]))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(office.folder / "credentials"))
    monkeypatch.setenv("AWS_PROFILE", "billing")
    assert settle(office, url).status == 0


def test_a_missing_extra_is_named(s3, office, monkeypatch):
    monkeypatch.setitem(sys.modules, "obstore", None)
    result = settle(office, "s3://lake/data")
    assert (result.status, '".[lake]"' in result.err) == (2, True)


def test_a_delta_table_in_a_bucket_is_followed(s3, office):
    office.contracts(*(VN | {"point_id": it} for it in POINTS))
    rows = pl.concat(load(point=it, kwh=at) for at, it in enumerate(POINTS, 1))
    table = office.data / "profiles"
    wrong = rows.with_columns(active_kwh=9.0, revision=1)
    write_deltalake(table, pl.concat([rows, wrong], how="diagonal"), partition_by="point_id")
    DeltaTable(table).delete("revision = 1")
    url = s3.upload(office.data, "a delta")
    result = settle(office, url)
    assert result.status == 0, result.err
    assert energy(office) == ENERGY
    s3.interfere = lambda request: ".json?" in request and DENIED
    assert "the store refuses (403 Forbidden" in settle(office, url).err


def test_other_months_files_of_a_delta_table_are_not_asked_for(s3, office):
    office.contracts(VN)
    for month in ("2017-11", "2017-12", "2018-01", "2018-02"):
        rows = load(month).with_columns(month=pl.lit(month))
        write_deltalake(office.data / "profiles", rows, mode="append", partition_by="month")
    assert settle(office, s3.upload(office.data, "months")).status == 0
    assert energy(office) == {"P": 2976}
    opened = [request for request in s3.requests if ".parquet?" in request]
    assert opened
    assert all("month=2018-01" in request for request in opened)


@pytest.mark.parametrize("after", [0, 1], ids=["its footer", "its rows"])
def test_an_archived_object_is_named_as_such(s3, office, after):
    url, archived = small(s3, office), ("403 Forbidden", "InvalidObjectState")

    def archive(request):
        reads = sum(seen.startswith("GET") and "load.parquet" in seen for seen in s3.requests)
        return (
            request.startswith("GET") and "load.parquet" in request and reads > after and archived
        )

    s3.interfere = archive
    result = settle(office, url)
    assert (result.status, "load.parquet: this object is archived" in result.err) == (2, True)


def test_a_request_timeout_is_retried(s3, office):
    office.contracts(VN)
    write_deltalake(office.data / "profiles", load())
    url, tries = s3.upload(office.data, "timeouts"), Counter()

    def time_out(request):
        tries[request] += request.startswith("GET")
        # The third GET of the data file is for its rows.
        is_due = tries[request] == 1 or ("parquet" in request and tries[request] in (3, 4))
        return is_due and request.startswith("GET") and ("400 Bad Request", "RequestTimeout")

    s3.interfere = time_out
    result = settle(office, url)
    assert result.status == 0, result.err
    assert energy(office) == {"P": 2976}


def test_a_profiles_services_endpoint_and_a_ca_bundle_are_honoured(office, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    bundle, config = office.folder / "authority.pem", office.folder / "config"
    authority.cert_pem.write_to_path(bundle)
    office.contracts(VN)
    write_deltalake(office.data / "profiles", load())
    with s3_server(monkeypatch, tls, str(bundle)) as s3:
        url = s3.upload(office.data, "tls")
        config.write_text(
            f"[default]\nservices = own\n[services own]\ns3 =\n  endpoint_url = {s3.url}\n"
        )
        monkeypatch.setenv("AWS_CONFIG_FILE", str(config))
        monkeypatch.delenv("AWS_ENDPOINT_URL")
        # Without the endpoint, the run below would ask Amazon.
        assert storage_options("s3://lake")["aws_endpoint_url"] == s3.url
        command = [
            SADZBA,
            "settle",
            url,
            "--month",
            "2018-01",
            "--direct",
            "--ledger",
            office.ledger,
        ]
        monkeypatch.setenv("AWS_CA_BUNDLE", str(bundle))
        result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert energy(office) == {"P": 2976}

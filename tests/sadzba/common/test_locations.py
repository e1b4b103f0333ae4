"""The paths and URLs that a user gives."""

from pathlib import Path

import pytest

from sadzba.common.errors import InputError
from sadzba.common.locations import Url, parse_local_path, parse_location
from tests.support.office import VN, load, sadzba

URL = "s3://lake/x"


@pytest.mark.parametrize(
    "command",
    [
        f"settle data --direct --ledger {URL}",
        f"settle data --direct --ledger={Path(URL)}",
        f"import a.csv --into {URL}",
        f"import {URL}.csv --into data",
        f"export invoices --output {URL}.csv",
        f"tariffs check {URL}.toml",
        f"tariffs show {URL}.toml",
    ],
)
def test_a_url_is_refused_where_it_is_not_supported(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sadzba(*command.split())
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert "is not supported here" in result.err


@pytest.mark.parametrize(
    "url",
    [
        "s3://id:hush@lake/x",
        "s3://id:hu/hush@lake/x",
        "az://lake/x?sig=hush",
        "ftp://hush/x",
        "s3://",
    ],
)
@pytest.mark.parametrize("read", [parse_location, parse_local_path])
def test_a_url_that_may_hold_a_secret_is_refused_and_not_repeated(read, url):
    with pytest.raises(InputError) as refusal:
        read(url)
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("S3://lake//a b/", Url("s3://lake", "a b")),
        (Path("gs://lake/a"), Url("gs://lake", "a")),
        ("abfss://lake@account.example/a", Url("abfss://lake@account.example", "a")),
        ("file:///srv/a%20b", Path("/srv/a b")),
        ("./s3:/lake", Path.cwd() / "s3:/lake"),
        ("C:/data", Path("C:/data")),
        ("~nobody-at-all.csv", Path("~nobody-at-all.csv")),
    ],
    ids=str,
)
def test_what_a_text_means(text, meant):
    assert parse_location(text).absolute() == meant.absolute()
    assert parse_location(str(parse_location(text))) == parse_location(text)


def test_a_tilde_is_the_home_folder(office, monkeypatch):
    office.contracts(VN)
    office.profiles(load())
    monkeypatch.setenv("HOME", str(office.folder))
    monkeypatch.chdir(office.data)
    assert (
        sadzba("settle", "~/data", "--month=2018-01", "--direct", "--ledger=~/ledger").status == 0
    )
    assert office.versions() == ["version=1"]

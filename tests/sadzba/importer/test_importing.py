"""The importer as a plain function, and its one declaration of the options."""

import json
from typing import get_args

import pytest

from sadzba.common.errors import InputError
from sadzba.importer.importing import import_files
from sadzba.importer.options import Options, QualityName, SeriesName, parse_options
from schemas.inputs import QUALITIES, SERIES

EXPORT = "Čas od;Odber;Stav\n1.1.2018 00:00;4;X\n1.1.2018 00:15;8;X\n"


@pytest.fixture
def export(tmp_path):
    path = tmp_path / "export.csv"
    path.write_text(EXPORT, "utf-8")
    return path


def test_the_options_know_the_schemas_series_and_qualities():
    assert get_args(SeriesName) == SERIES
    assert list(get_args(QualityName)) == QUALITIES


def test_a_file_is_imported_silently_and_then_known_by_its_remembered_flags(export, capsys):
    data = export.parent / "data"
    flags = {
        "--point": "P",
        "--unit": "kw",
        "--timezone": "utc",
        "--column": ["active_kwh=Odber"],
        "--quality": ["X=measured"],
    }
    first = import_files([export], data, parse_options(flags))
    assert first.files[0].effect_counts == {"new": 2}
    assert first.in_force["active_kwh"].to_list() == [1, 2]
    first.remembered.save()
    assert json.loads((data / "layouts.json").read_text("utf-8")) == [
        {
            "headers": ["Čas od", "Odber", "Stav"],
            "flags": {
                "unit": "kw",
                "timezone": "UTC",
                "columns": {"active_kwh": "Odber"},
                "qualities": {"X": "measured"},
            },
            "unnamed_points": ["P"],
        }
    ]
    [second] = import_files([export], data).files
    assert (second.path, second.effect_counts) == (first.files[0].path, None)
    assert capsys.readouterr() == ("", "")


def test_missing_flags_are_asked_for_without_a_command_line(export):
    with pytest.raises(InputError, match=r"sadzba import \S+export\.csv --into \S+data --column"):
        import_files([export], export.parent / "data", Options())

"""A misspelt tariff key fails here, whether or not any test reaches its line."""

import ast
from fnmatch import filter as matching

import pytest

from tariffs.book import KEYS
from tests.support.office import ROOT


def pattern_of(key):
    if isinstance(key, ast.JoinedStr):
        return "".join(it.value if isinstance(it, ast.Constant) else "*" for it in key.values)
    return key.value if isinstance(key, ast.Constant) else "*"


def unknown_keys(source):
    for call in ast.walk(ast.parse(source)):
        match call:
            case ast.Call(func=ast.Attribute(attr="term"), args=[key]):
                wanted = pattern_of(key)
            case ast.Call(func=ast.Attribute(ast.Name("book"), "has"), args=[key]):
                wanted = f"{pattern_of(key)}.clause"
            case ast.Call(func=ast.Name(), args=[ast.Name(id="book"), ast.Constant(str(key)), *_]):
                wanted = f"{key}.*"
            case _:
                continue
        if not matching(KEYS, wanted):
            yield wanted


@pytest.mark.parametrize("package", ["sadzba", "transforms"])
def test_every_key_in_the_source_is_one_of_a_decision(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert [(it.name, key) for it in files for key in unknown_keys(it.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "source",
    [
        'book.term("overruns.rk.time")',
        'book.has("trail")',
        'book.term(f"reserved.prize_{name}")',
        'priced(book, "capacitiv", kvarh)',
    ],
)
def test_a_misspelt_key_is_found(source):
    assert len(list(unknown_keys(source))) == 1

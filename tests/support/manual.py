"""Reads the steps of a page of the manual, and compares a command's output with the page."""

import re

from tests.support.office import ROOT

_STEP = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```|^(\| point_id.*?)\n\n", re.M | re.S)


def list_steps(page):
    """Return each code block's language, file name and text, and each table of contracts."""
    return _STEP.findall((ROOT / page).read_text("utf-8"))


def list_commands(console):
    """Return each command of a console block, with the lines that are shown under it."""
    steps = re.split(r"^\$ ", console.replace("\\\n", ""), flags=re.M)[1:]
    return [(step.splitlines()[0], step.splitlines()[1:]) for step in steps]


def is_as_shown(output, shown):
    """Return whether the output is the lines shown, in which `...` stands for any lines."""
    lines = (r"(.*\n)*" if line.strip() == "..." else re.escape(line) + r"\n" for line in shown)
    return bool(re.fullmatch("".join(lines), output))


def parse_table(table):
    """Return a Markdown table's rows, each as a dict of its texts."""
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
    )
    return [dict(zip(header, row, strict=True)) for row in rows]

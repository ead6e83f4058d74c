"""The manual's examples run, and its links and tables match the code."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest
from places import ROOT

import escalera
from escalera.adapters.cases.settings import KEYS, RULE_KEYS
from escalera.adapters.settlement.row_checks import EXCHANGE_CELLS, VOLTAGE_CELLS
from escalera.adapters.settlement.settings import KEYS as SETTLEMENT_KEYS
from escalera.adapters.settlement.specs import SPECS
from escalera.models.validation import CHECKS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class CodeBlock(NamedTuple):
    """A fenced block of a page. One that has a file name after its language is a file for later examples to use."""

    language: str
    file_name: str
    text: str


def code_blocks(page):
    """Return the page's fenced blocks that name a language, in order."""
    matches = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [CodeBlock(*match) for match in matches]


def run_commands(cli, script):
    """Run the script's `escalera` lines, which must all succeed, and return what they print."""
    command_lines = re.findall(r"^escalera (.*)", script, re.MULTILINE)
    runs = [cli(*shlex.split(line, comments=True)) for line in command_lines]
    assert not [run for run in runs if run.code], script
    return "".join(run.out for run in runs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for block in code_blocks(page):
        if block.file_name:
            Path(block.file_name).parent.mkdir(exist_ok=True)
            Path(block.file_name).write_text(block.text)
        elif block.language == "python":
            exec(block.text, {})
        elif block.language == "output":
            assert not [line for line in block.text.splitlines() if line not in printed], printed
        elif block.language == "sh":
            printed = run_commands(cli, block.text)
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_tutorials_figures_are_the_audits(tmp_path):
    for block in code_blocks(ROOT / "docs/tutorial.md"):
        if block.file_name.startswith("auction/"):
            (tmp_path / block.file_name.removeprefix("auction/")).write_text(block.text)
    costs = escalera.audit(escalera.load_case(tmp_path)).costs
    keys = "audited", "bought", "choice_gap", "excess_gap"
    assert [costs["payment"][key] for key in (*keys, "band", "volume_gap")] == [1500, 720, 780, 0, 684, 36]
    assert [costs["bid"][key] for key in keys] == [750, 660, 90, 0]


def test_every_key_and_rule_is_documented():
    others = "".join((ROOT / "docs" / name).read_text() for name in ("tertiary.md", "reserve.md"))
    formats, rules = ((ROOT / "docs" / name).read_text() + others for name in ("formats.md", "rules.md"))
    assert not [key for key in (*KEYS, *RULE_KEYS) if f"`{key}`" not in formats]
    assert not [check.__name__ for check in CHECKS if f"`{check.__name__}`" not in rules]


def test_every_settlement_key_table_and_column_is_documented():
    lines = (ROOT / "docs/settlement-tables.md").read_text().splitlines()
    assert not [key for key in (*SETTLEMENT_KEYS, *EXCHANGE_CELLS, *VOLTAGE_CELLS) if f"`{key}`" not in "".join(lines)]
    for name, spec in SPECS.items():
        row = next(line for line in lines if line.startswith(f"| `{name}` |"))
        if name not in ("exchanges", "voltage"):  # Their cells are checked above.
            documented = set(re.findall(r"\w+", row))
            assert {column.name for column in spec.columns} <= documented, name

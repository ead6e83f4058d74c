"""The manual's examples run, and its links and tables match the code."""

import re
import shlex
from pathlib import Path

import pytest
from places import ROOT

import escalera
from escalera.adapters.cases.settings import KEYS, RULE_KEYS
from escalera.adapters.settlement import specs as tables
from escalera.adapters.settlement import terms
from escalera.models.validation import CHECKS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    printed = ""
    for language, file, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(code)
        elif language == "python":
            exec(code, {})
        elif language == "output":
            assert not [line for line in code.splitlines() if line not in printed], printed
        elif language == "sh":
            runs = [
                cli(*shlex.split(line, comments=True)) for line in re.findall(r"^escalera (.*)", code, re.MULTILINE)
            ]
            assert not [run for run in runs if run.code], code
            printed = "".join(run.out for run in runs)
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_tutorials_figures_are_the_audits(tmp_path):
    for name, code in re.findall(
        r"^```\w+ auction/(\S+)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.S | re.M
    ):
        (tmp_path / name).write_text(code)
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
    assert not [
        key for key in (*terms.KEYS, *tables.EXCHANGE_CELLS, *tables.VOLTAGE_CELLS) if f"`{key}`" not in "".join(lines)
    ]
    for name, spec in tables.SPECS.items():
        row = next(line for line in lines if line.startswith(f"| `{name}` |"))
        assert name in ("exchanges", "voltage") or {column.name for column in spec.columns} <= set(
            re.findall(r"\w+", row)
        ), name

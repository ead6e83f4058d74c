"""The page and the workbook."""

import json
import re
from html.parser import HTMLParser

import openpyxl
import pytest
from cases import random_files, rpas_files, srad_files, write

MARKUP_NAMES = ["<script>alert(1)</script>", "=cmd()", "</script><img/src=x>", "{{7*7}}{unit}", "[bold]x[/]"]


class ParsedPage(HTMLParser):
    """An HTML file's tags with their attributes, its visible text, and the JSON data of its long tables."""

    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.text = ""
        self.data = []
        self.inside = None
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.inside = dict(attributes).get("type", tag)

    def handle_data(self, data):
        if self.inside == "application/json" and data.strip():
            self.data.append(json.loads(data))
        elif self.inside not in ("script", "style"):
            self.text += data


def test_users_text_stays_text_in_every_output(cli, tmp_path):
    offers = ";".join(
        f"{unit} {period} 1 30 {price} i" for price, unit in enumerate(MARKUP_NAMES, 1) for period in range(1, 9)
    )
    case = write(
        tmp_path / "<b>case", rpas_files([60] * 8, offers, awards=f"unit period mw; {MARKUP_NAMES[4]} 1 30; =x() 1 1")
    )
    html, xlsx = tmp_path / "r.html", tmp_path / "r.xlsx"
    ran = cli("audit", case, "--html", html, "--xlsx", xlsx, "--lang", "es")
    page = ParsedPage(html)
    assert ran.code == 1
    assert all(unit in page.text and unit in cli("explain", case, unit).out for unit in MARKUP_NAMES)
    assert MARKUP_NAMES[4] in ran.out
    assert "<b>case" in page.text
    assert set(MARKUP_NAMES) <= set(page.data[-1][0])
    assert [tag for tag, attributes in page.tags if tag in ("script", "img") and "type" not in attributes] == ["script"]
    cells = [cell for sheet in openpyxl.load_workbook(xlsx) for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(MARKUP_NAMES) <= {cell.value for cell in cells}


def test_the_verdict_and_the_euros_come_first_and_nothing_is_fetched(cli, tmp_path):
    case = write(tmp_path / "case", srad_files(60, "A 1 50 10 d; B 1 30 12 i; C 1 40 25 d", "hours = 100"))
    for language, opening in (("en", r"Not the cheapest.*78,000\.00"), ("es", r"No es el más.*78\.000,00")):
        cli("audit", case, "--html", tmp_path / "r.html", "--xlsx", tmp_path / "r.xlsx", "--lang", language)
        page = ParsedPage(tmp_path / "r.html")
        assert re.search(opening, page.text[:500], re.DOTALL)
        assert {attributes.get("src") or attributes.get("href") for _, attributes in page.tags} == {None, "data:,"}
    rows = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["Costes"].values)
    assert rows[5] == ("Brecha de selección: los mismos MW por menos", 78_000, 9_000, 780, 90)


@pytest.mark.parametrize("seed", range(25))
def test_any_case_has_a_page_with_every_block(seed, cli, tmp_path):
    files = random_files(seed, units=8)
    if seed % 3:
        files["awards.csv"] = b"unit,period,mw\nU1,1,1\n" if seed % 2 else b"unit,period,mw\n"
    ran = cli("audit", write(tmp_path / "case", files), "--html", tmp_path / "r.html", "--json")
    blocks, page = json.loads(ran.out)["blocks"], ParsedPage(tmp_path / "r.html")
    assert len(blocks) == files["offers.csv"].count(b"\n") - 1
    assert len(blocks) <= 30 or len(blocks) in [len(rows) for _, rows in page.data]
    assert blocks[0]["unit"] in page.text


def test_outputs_never_replace_an_input_or_each_other(cli, tmp_path):
    case = write(tmp_path, srad_files(5, "A 1 9 1 d"))
    assert cli("audit", case, "--html", case / "offers.csv").code == 2
    assert cli("audit", case, "--html", case / "out", "--xlsx", case / "out").code == 2

"""What people see of zones, of lists of winners and of anonymous bidders: reports, the terminal and batch summaries.

The made-up auction buys 100 MW. North is held to 50 MW at 5, south must have 20 MW at 30, and middle gives the other
30 MW at 10. So the bid cost and the payment are both 250 + 600 + 300 = 1,150.
"""

import csv
import html
import os
import re

import openpyxl
import pytest
from cases import write
from inputs import files_of
from zonal import random_zonal, volumes_of

from escalera.adapters.cases.loading import case_from_files
from escalera.adapters.examples.templates import template
from escalera.adapters.language import ENGLISH
from escalera.adapters.reports import briefs
from escalera.adapters.reports.auction_charts import AuctionCharts
from escalera.adapters.reports.audit import audit_page
from escalera.auditing.markets import market_of
from escalera.models.offers import period_label
from escalera.solvers.clock import Clock
from escalera.solvers.result import ClearingOptions

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
OFFERS = (
    "unit,zone,block,mw,price,type|N,north,1,80,5,divisible|M,middle,1,60,10,divisible|"
    "D,middle,1,60,12,divisible|S,south,1,40,30,divisible"
)
CHEAPEST = "unit,mw|N,50|M,30|S,20"
DEARER = "unit,mw|N,50|M,20|D,10|S,20"
"""It bids 20 more than the cheapest, and is paid 250 + 600 + 30 × 12 = 1,210."""
PAY_AS_BID = '[rules]|pricing = "pay_as_bid"'
NOT_SHOWN = "does not show that no rejected bid was cheaper"


def zonal_case(folder, settings="", **tables):
    settings = f'market = "reserve"|requirement_mw = 100|{settings}'
    zones = "zone,min_mw,max_mw|north,0,50|south,20,40"
    return write(folder, files_of(case__toml=settings, offers=OFFERS, zones=zones, **tables))


def text_of(markup):
    """Return what a part of a page reads as, on one line."""
    visible = re.sub(r"<(style|script).*?</\1>|<[^>]*>", " ", markup, flags=re.DOTALL)
    return " ".join(html.unescape(visible).split())


def cards_of(page):
    """Return the figure of each card at the top of a page, by its title."""
    cards = re.findall(r'<div class="card[^>]*>\s*<h2>(.*?)</h2>\s*<strong>(.*?)</strong>', page)
    return {text_of(title): text_of(figure) for title, figure in cards}


@pytest.fixture
def audited(cli, tmp_path):
    """Return a function that audits the auction, and returns the terminal's text, the page and the workbook's rows."""

    def audit(settings="", lang="en", **tables):
        page, book = tmp_path / "r.html", tmp_path / "r.xlsx"
        case = zonal_case(tmp_path / "case", settings, **tables)
        ran = cli("audit", case, "--html", page, "--xlsx", book, "--lang", lang)
        sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(book)}
        return " ".join(ran.out.split()), page.read_text("utf-8"), sheets

    return audit


def test_each_zone_has_its_limits_its_prices_and_its_ladder(audited):
    out, page, sheets = audited(awards=CHEAPEST, prices="zone,price|north,5|middle,10|south,31")
    assert sheets["Zones"][1:] == [
        (1, "up", "middle", None, None, 30, 10, 10, None),
        (1, "up", "north", None, 50, 50, 5, 5, "at its maximum"),
        (1, "up", "south", 20, 40, 20, 30, 31, "at its minimum"),
    ]
    assert "south at its minimum 20 40 20 30.00 31.00" in out
    ladders = dict(re.findall(r"<h3>Zone (\w+)(.*?)</ul>", page, re.DOTALL))
    assert list(ladders) == ["middle", "north", "south"]
    assert re.findall(r"<title>(\w), block", ladders["middle"]) == ["M", "D"]
    assert "Maximum 50 MW" in ladders["north"]
    assert "Published price: 20 MW at 31.00" in ladders["south"]
    assert "Minimum 20 MW, maximum 40 MW" in ladders["south"]
    for title in ("Blocks", "Who gains and loses"):
        assert {("N", "north"), ("S", "south")} <= {(unit, zone) for unit, zone, *_ in sheets[title]}


def test_with_zonal_prices_the_bid_cost_leads_and_no_payment_is_said_to_be_lost(audited):
    out, page, sheets = audited("hours = 4", awards=DEARER)
    assert cards_of(page) == {"Verdict": "Deviates", "Bid cost lost by choice": "80.00 €", "Payment": "4,840.00 €"}
    assert ("Choice gap: the same MW for less", 80, None, 20, None) in sheets["Costs"]
    for text in (out, text_of(page)):
        assert "only the bid cost is minimised" in text
        assert "Payment optimum" not in text


def test_a_zone_under_its_minimum_is_in_the_verdict(audited):
    out, _, _ = audited(awards="unit,mw|N,50|M,45|S,5")
    assert "It leaves 15 MW missing under the zones' minimums, and a valid allocation misses 15 MW fewer" in out
    assert "south under its minimum" in out


@pytest.mark.parametrize(
    "tables",
    [{}, {"awards": "unit,mw|N,80|S,20"}, {"awards": "unit,mw"}, {"prices": "zone,price|north,5|middle,10|south,30"}],
)
@pytest.mark.parametrize("settings", ["", PAY_AS_BID])
def test_any_result_with_zones_has_a_spanish_report(audited, settings, tables):
    out, page, sheets = audited(settings, "es", **tables)
    assert len(sheets["Zonas"]) == 4
    assert "Zona north" in page
    assert not re.search(r"None|\bzones?\b", text_of(page) + out.partition("Avisos")[0])


@pytest.mark.parametrize(("awards", "verdict"), [(CHEAPEST, "Conforms"), (DEARER, "Deviates")])
def test_the_verdict_on_a_list_of_winners_says_what_it_does_not_show(audited, awards, verdict):
    out, page, sheets = audited('listed = "winners"', awards=awards)
    summary = dict(sheets["Summary"])
    assert summary["Verdict"] == verdict
    assert NOT_SHOWN in summary["Meaning"]
    assert ("cut at the least bid cost" in summary["Meaning"]) == (verdict == "Conforms")
    assert summary["Meaning"] in out
    assert summary["Meaning"] in text_of(page)


def test_anonymous_bidders_are_neither_measured_nor_ranked(audited):
    out, page, sheets = audited("anonymous = true", awards=DEARER)
    assert not {"Who gains and loses", "Participants", "Competition by period"} & set(sheets)
    for text in (out, text_of(page)):
        assert "bidders are anonymous" in text
        assert not re.search("HHI|RSI|Δ", text)


def test_a_batch_adds_up_what_was_paid_and_counts_each_assumption_once(cli, tmp_path):
    (cases := tmp_path / "cases").mkdir()
    zonal_case(cases / "a", 'hours = 4|anonymous = true|assumptions = ["made up", "rounded"]', awards=DEARER)
    zonal_case(cases / "b", f'hours = 2|listed = "winners"|assumptions = ["made up"]|{PAY_AS_BID}', awards=CHEAPEST)
    for done_before in (0, 2):
        ran = cli("batch", cases, "--out", out := tmp_path / "out", "--workers", 1)
        page = (out / "summary.html").read_text("utf-8")
        assert f"of which {done_before} done before" in ran.out
        assert "Payment of 2 cases: 7,140.00 € in all." in ran.out
        assert "  2 cases: made up\n  1 case: rounded\n" in ran.out
        assert "Made up. 2 cases Rounded. 1 case" in text_of(page)
        assert "Payment lost by choice 0.00 € Of 2,300.00 € in all." in text_of(page)
        assert NOT_SHOWN in ran.out
        assert NOT_SHOWN in page
    rows = csv.DictReader((out / "summary.csv").read_text().splitlines())
    assert [(row["listed"], bool(row["payment_choice_gap"])) for row in rows] == [("all", False), ("winners", True)]
    assert "\nD," not in (out / "units.csv").read_text()  # It sets a price only in the anonymous case.

    ran = cli("batch", cases / "a", "--out", out, "--workers", 1)
    assert "Lost by choice, for the same MW: 80.00 € in bid cost." in ran.out
    page = (out / "summary.html").read_text("utf-8")
    assert cards_of(page) == {"Deviates": "1", "Payment": "4,840.00 €", "Bid cost lost by choice": "80.00 €"}
    assert "Payment lost" not in page


@pytest.mark.parametrize("seed", range(6 * TIMES))
def test_every_zone_with_offers_has_a_ladder_that_marks_its_award(seed):
    case = case_from_files(random_zonal(seed), {})
    audit = market_of(case).audit(case, Clock(60))
    auction, rules = case.auction, case.auction.rules
    awarded = volumes_of(case, audit.review.audited.allocation)
    offered = {auction.zone_product(block) for block in auction.blocks if auction.band(block.product).requirement}
    charts = {
        (ladders.whole.title, chart.title): chart
        for ladders in AuctionCharts(audit).ladders()
        for chart in ladders.zones
    }
    for zone, product in offered:
        chart = charts.pop((f"Period {period_label(rules, product)}", f"Zone {zone}"))
        if awarded[zone, product]:
            assert chart.legend["dot procedure"].startswith(f"Merit order: {awarded[zone, product]} MW at")
    assert not charts
    assert b"None" not in audit_page(audit, "made up", ENGLISH)


def test_the_page_of_a_clearing_gives_what_is_paid_over_the_hours(tmp_path):
    folder = zonal_case(tmp_path / "case", "hours = 4")
    case = case_from_files({path.name: path.read_bytes() for path in folder.iterdir()}, {})
    cleared = market_of(case).clear(case, ClearingOptions("highs", "bid", "band"), Clock(60))
    page = briefs.clearing(cleared).page("made up", ENGLISH).decode()
    assert cards_of(page) == {"Status": "proved optimal", "Payment": "4,600.00 €", "Bid cost": "4,600.00 €"}
    assert "south 20 40 20 30.00 at its minimum" in text_of(page)


def test_the_template_has_zones_and_can_do_without_them(tmp_path):
    path = tmp_path / "case.xlsx"
    path.write_bytes(template("reserve", ENGLISH))
    assert case_from_files({path.name: path.read_bytes()}, {}).auction.zones == ("East", "West")
    book = openpyxl.load_workbook(path)
    del book["zones"]
    for cell in book["offers"]["B"][1:]:
        cell.value = None
    book.save(path)
    case = case_from_files({path.name: path.read_bytes()}, {})
    assert (case.auction.zones, case.warnings) == ((), ())


def test_the_tertiary_edition_is_named_in_spanish(cli, tmp_path):
    (path := tmp_path / "case.xlsx").write_bytes(template("tertiary", ENGLISH))
    assert "(edición horaria)" in cli("validate", path, "--lang", "es").out

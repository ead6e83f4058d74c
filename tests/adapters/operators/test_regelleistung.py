"""The German operators' auctions, on small made-up files in the layouts of the real ones."""

import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

import escalera
from escalera.adapters.operators.recognition import import_uploaded_files
from escalera.adapters.tables.archives import zipped

DAY = date(2024, 1, 10)
KEY = "DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT"
HOURLY = "CAPACITY_PRICE_[(EUR/MW)/h]"
BID = "OFFERED_CAPACITY_[MW]", "ALLOCATED_CAPACITY_[MW]", "COUNTRY"
BIDS_HEADER = *KEY, HOURLY, *BID, "NOTE"

# 30 MW are bought. Austria may have 10 + 5, so its bid at 2 is cut while Germany's at 15 wins.
BIDS = [(1.0, 5, 5, "AT"), (2.0, 20, 10, "AT"), (3.0, 10, 10, "DE"), (15.0, 9, 5, "DE")]
HOURLY_COST = 5 * 1 + 10 * 2 + 10 * 3 + 5 * 15
LEFT_OUT = "left out of this day and its totals, since "


def workbook(header, *sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"{number:03}")
        for row in (header, *rows):
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def bid_rows(days=(DAY,), products=("POS_00_04",), bids=BIDS, reserve="aFRR"):
    return [(day, day, reserve, product, *bid) for day in days for product in products for bid in bids]


def bid_list(**changes):
    return workbook(BIDS_HEADER, bid_rows(**changes))


def tenders(days=(DAY,), products=("POS_00_04",), rounds=(1,), area_mw=0, export_limit=5):
    limits = "BLOCK_DEMAND_[MW]", "BLOCK_EXPORT_LIMIT_[MW]", "BLOCK_CORE_PORTION_[MW]"
    countries = [f"{country}_{limit}" for country in ("GERMANY", "AUSTRIA") for limit in limits]
    header = *KEY, "ROUND", "TOTAL_DEMAND_[MW]", *countries, "50HERTZ_AREA_CORE_PORTION_[MW]"
    figures = 30, 20, 5, 0, 10, export_limit, 4, area_mw
    rows = [(day, day, "aFRR", product, number, *figures) for day in days for product in products for number in rounds]
    return workbook(header, rows)


def overview(austrian_mean=1.67, german_export=-5):
    prices = [f"{kind}_{HOURLY}" for kind in ("MIN", "AVERAGE", "MARGINAL")]
    net = "IMPORT(-)_EXPORT(+)_[MW]"
    countries = [f"{country}_{figure}" for country in ("GERMANY", "AUSTRIA") for figure in (*prices, net)]
    header = *KEY, *(f"TOTAL_{price}" for price in prices), *countries
    figures = 1, 4.33, 15, 3, 7, 15, german_export, 1, austrian_mean, 2, 5
    return workbook(header, [(DAY, DAY, "aFRR", "POS_00_04", *figures)])


def primary(days=(DAY,), belgian_price=50, second_round=False):
    """France is at its maximum and Belgium at its minimum. Slovenia wins nothing. It pays 8 × 2 + 9 × 10 + 3 × 50."""
    paid = "SETTLEMENTCAPACITY_PRICE_[EUR/MW]"
    bids = [(2, 12, 8, "FR", 2), (4, 5, 5, "DE", 10, "INDIVISIBLE"), (10, 6, 4, "DE", 10), (50, 5, 3, "BE", 50)]
    bids_header = *KEY, "OFFERED_CAPACITY_PRICE_[EUR/MW]", *BID, paid, "NOTE"
    figures = "DEMAND_[MW]", paid, "DEFICIT(-)_SURPLUS(+)_[MW]"
    countries = [f"{name}_{figure}" for name in ("BELGIUM", "FRANCE", "GERMANY", "SLOVENIA") for figure in figures]
    header = "DATE_FROM", "DATE_TO", "PRODUCT_TYPE", "TENDER_NUMBER", "PRODUCTNAME", f"CROSSBORDER_{paid}", *countries
    rows = [
        (day, day, "FCR", 1, "NEGPOS_00_04", 10, 5, belgian_price, -2, 6, 2, 2, 8, 10, 1, 1, 10, -1) for day in days
    ]
    if second_round:
        rows.append((DAY, DAY, "FCR", 2, "NEGPOS_00_04", *["-"] * 13))
    return {
        "fcr-bids.xlsx": workbook(bids_header, bid_rows(days, ["NEGPOS_00_04"], bids, "FCR")),
        "fcr-overview.xlsx": workbook(header, rows),
    }


@pytest.fixture
def imported(tmp_path, cli):
    """Gives a function that writes these files and imports them into the folder `days`."""

    def run(files, *flags):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
        return cli("import", "regelleistung", *(tmp_path / name for name in files), "--out", tmp_path / "days", *flags)

    return run


def audited(tmp_path, folder=f"{DAY}-aFRR"):
    return escalera.audit(escalera.load_case(tmp_path / "days" / folder)).to_dict()


def reading_warnings(audit):
    return [warning for warning in audit["warnings"] if warning["rule"] != "assumption"]


def paid(audit):
    return Decimal(str(audit["costs"]["payment"]["audited"])) * Decimal(str(audit.get("hours") or 1))


def test_a_bid_that_its_countrys_limit_cut_conforms(imported, tmp_path):
    ran = imported({"a.xlsx.zip": zipped({"x.xlsx": bid_list()}), "b.xlsx": tenders(), "c.xlsx": overview()})
    assert "checked against the bids: 11; those that differ: 0." in ran.out
    audit = audited(tmp_path)
    assert (audit["verdict"], audit["listed"], reading_warnings(audit)) == ("conforms", "winners", [])
    assert paid(audit) == 4 * HOURLY_COST
    zones = (tmp_path / "days" / f"{DAY}-aFRR" / "zones.csv").read_text()
    assert zones.splitlines()[1:] == ["AT,1,up,4,15", "DE,1,up,0,25"]


def test_without_the_export_limit_the_same_result_deviates(imported, tmp_path):
    assert "has no maximum" in imported({"a.xlsx": bid_list(), "b.xlsx": tenders(export_limit=None)}).out
    assert audited(tmp_path)["verdict"] == "deviates"


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 31), 3 + 4), (date(2024, 10, 27), 5 + 4), (DAY, 4 + 4)])
def test_the_total_is_for_the_hours_that_each_product_lasted(day, hours, imported, tmp_path):
    auctions = {"days": [day], "products": ["NEG_00_04", "POS_20_24"]}
    ran = imported({"a.xlsx": bid_list(**auctions), "b.xlsx": tenders(**auctions)})
    assert ("the clocks change" in ran.out) == (hours != 8)
    audit = audited(tmp_path, f"{day}-aFRR")
    assert (audit["verdict"], paid(audit), reading_warnings(audit)) == ("conforms", hours * HOURLY_COST, [])
    assert [(row["period"], row["direction"]) for row in audit["periods"]] == [(1, "down"), (6, "up")]


def test_primary_reserve_has_three_prices_and_limits_that_are_read_from_them(imported, tmp_path):
    ran = imported(primary(days=(DAY, date(2024, 10, 27)), second_round=True))
    assert "Wrote 2 cases" in ran.out
    assert "only the first round is read of 2024-01-10 NEGPOS_00_04" in ran.out
    assert "Assumed: the limits of FCR are read from its result" in ran.out
    audit = audited(tmp_path, "2024-10-27-FCR")
    assert (audit["verdict"], paid(audit), reading_warnings(audit)) == ("conforms", 8 * 2 + 9 * 10 + 3 * 50, [])
    folder = tmp_path / "days" / f"{DAY}-FCR"
    assert (folder / "zones.csv").read_text().splitlines()[1:] == ["BE,1,up,3,", "FR,1,up,0,8"]
    assert "DE,DE,1,up,2,5,4.00,indivisible" in (folder / "offers.csv").read_text()


def test_a_published_price_that_the_bids_do_not_give_fails_the_audit(imported, tmp_path):
    ran = imported(primary(belgian_price=60))
    assert "BE: the settlement price is 60.00 in the overview, and 50.00 by the bids." in ran.out
    audit = audited(tmp_path, f"{DAY}-FCR")
    assert (audit["verdict"], audit["findings"][0]["code"]) == ("invalid", "wrong_price")
    assumed = " ".join(warning["message"] for warning in audit["warnings"])
    assert "the published prices are the overview's" in assumed
    assert "the list is right" not in assumed
    assert f"NEGPOS_20_24: {LEFT_OUT}" in assumed


def test_an_overview_that_differs_is_reported_and_remembered_in_the_case(imported, tmp_path):
    ran = imported({"a.xlsx": bid_list(), "b.xlsx": tenders(), "c.xlsx": overview(1.66, -4)})
    assert "those that differ: 2." in ran.out
    assert "aFRR 2024-01-10 POS_00_04, AT: the mean price is 1.66 in the overview, and 1.67 by the bids." in ran.out
    assert "DE: the net export is -4 in the overview, and -5 by the bids." in ran.out
    assert "differs from its list of bids" in (tmp_path / "days" / f"{DAY}-aFRR" / "case.toml").read_text()


def test_what_is_passed_over_is_counted(imported):
    days = [date(2024, 1, number) for number in (10, 11, 12, 13)]
    files = {
        "a.xlsx": bid_list(days=[days[0], days[3]], bids=[*BIDS[:3], (15.0, 9, 4, "DE", "late")]),
        "b.xlsx": tenders(days[:3], ["POS_00_04", "NEG_04_08"], area_mw=2),
    }
    out = imported(files).out
    assert "Wrote 1 case" in out
    assert "2 days have no bids in these files, and are passed over: 2024-01-11, 2024-01-12." in out
    assert "with demand but no bids: 2024-01-10 NEG_04_08." in out
    assert "with bids but no row in the list of tenders (LIST_OF_TENDERS): 2024-01-13 POS_00_04." in out
    assert "do not add up to the demand in 2024-01-10 POS_00_04." in out
    assert "no overview of results" in out
    assert 'taken as divisible, like any other: "late"' in out
    assert "a control area has a core portion, which is not applied" in out


def test_each_auction_that_a_day_lacks_is_among_its_assumptions(imported, tmp_path, cli):
    first, second, third = "POS_00_04", "POS_04_08", "POS_08_12"
    files = {
        "a.xlsx": bid_list(products=[first, second, third]),
        "b.xlsx": tenders(products=[first, "NEG_00_04"]),
        "c.xlsx": tenders(products=[second], rounds=(1, 2)),
    }
    imported(files)
    no_bids, no_demand, rounds = (warning["message"] for warning in audited(tmp_path)["warnings"][:3])
    assert no_bids.startswith("NEG_00_04, NEG_04_08, ")
    assert no_bids.endswith("NEG_20_24, POS_12_16, POS_16_20, POS_20_24: " + LEFT_OUT + "the files have no bids")
    assert no_demand == f"{third}: {LEFT_OUT}the files have bids but no demand"
    assert rounds.startswith(f"{second}: {LEFT_OUT}there was a second round")
    assert f"{third}: queda fuera" in cli("audit", tmp_path / "days" / f"{DAY}-aFRR", "--lang", "es").out


def test_names_order_sheets_and_overlaps_change_nothing():
    plain = import_uploaded_files({"a.xlsx": bid_list(), "b.xlsx": tenders()}, {}).imported
    rows = bid_rows()
    files = {
        "z.xlsx": bid_list(bids=BIDS[::-1]),
        "download": workbook(BIDS_HEADER, rows[:1], rows[1:]),
        "all.zip": zipped({"t.xlsx.zip": zipped({"t.xlsx": tenders()}), "t2.xlsx": tenders(), "read me.pdf": b"x"}),
    }
    mixed = import_uploaded_files(files, {}).imported
    assert mixed.files == plain.files
    assert "z.xlsx: 1 auction is given in download already, and counts once." in mixed.notes
    assert any("read me.pdf" in note for note in mixed.notes)


def energy_market():
    header = "DELIVERY_DATE", "TYPE_OF_RESERVES", "PRODUCT", "ENERGY_PRICE_[EUR/MWh]", *BID
    return workbook(header, [(DAY, "aFRR", "POS_001", 80, 5, 5, "DE")])


def with_tenders(bids):
    return {"a.xlsx": bids, "b.xlsx": tenders()}


REFUSED = {
    "not their demand; add the list of tenders": lambda: {"a.xlsx": bid_list(), "c.xlsx": overview()},
    "not their demand; add the overview": lambda: {"a.xlsx": primary()["fcr-bids.xlsx"]},
    "has no bids; add the anonymous list": lambda: {"b.xlsx": tenders()},
    'a.xlsx, sheet "001": is a file of "mFRR"': lambda: with_tenders(bid_list(reserve="mFRR")),
    "is a file of the energy market": lambda: with_tenders(energy_market()),
    "is a file of the tenders of FCR": lambda: {"a.xlsx": workbook([*KEY, "TOTAL_DEMAND_[MW]"], [(DAY, DAY, "FCR")])},
    "has columns that are not known": lambda: {"a.xlsx": workbook(KEY, [(DAY, DAY, "aFRR", "POS_00_04")])},
    "is not a file of regelleistung.net": lambda: {"a.csv": b"unit,mw\nA,1\n"},
    "is damaged": lambda: with_tenders(bid_list()[:900]),
    "it has a header but no rows": lambda: with_tenders(bid_list(bids=[])),
    "has other bids for aFRR 2024-01-10 POS_00_04": lambda: (
        with_tenders(bid_list()) | {"c.xlsx": bid_list(bids=BIDS[1:])}
    ),
    "row 2: has other figures": lambda: with_tenders(bid_list()) | {"c.xlsx": tenders(export_limit=6)},
    "there was a second round": lambda: {"a.xlsx": bid_list(), "b.xlsx": tenders(rounds=(1, 2))},
    "has bids of CZ, for which": lambda: with_tenders(bid_list(bids=[(1, 5, 5, "CZ")])),
    "1.2345 is not a whole number of cents": lambda: with_tenders(bid_list(bids=[(1.2345, 5, 5, "DE")])),
    'row 2, product: "POS_001" is not a product of four': lambda: with_tenders(bid_list(products=["POS_001"])),
    'row 6, type_of_reserves: is "mFRR"': lambda: with_tenders(
        workbook(BIDS_HEADER, bid_rows() + bid_rows(reserve="mFRR"))
    ),
    "BE has winners, but the overview lacks": lambda: primary(belgian_price="-"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_imported_is_refused_with_its_cause(cause, imported, tmp_path):
    ran = imported(REFUSED[cause]())
    assert (ran.code, (tmp_path / "days").exists()) == (2, False)
    assert cause in " ".join(ran.err.split())


def test_the_page_refuses_another_market_by_name():
    with pytest.raises(escalera.InputError, match="is a file of the energy market"):
        import_uploaded_files({"a.xlsx.zip": zipped({"a.xlsx": energy_market()})}, {})

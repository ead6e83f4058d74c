"""Made-up files in the layout of Swissgrid's results. No figure here is Swissgrid's."""

import pytest

import escalera

HEADER = (
    "Ausschreibung;Beschreibung;Angebotenes Volumen;Einheit;Zugesprochenes Volumen;Einheit;Leistungspreis;Einheit;"
    "Kosten;Einheit;Preis;Einheit"
)
LATER_HEADER = HEADER + ";Land;Angebotspreis;Einheit;Teilbarkeit"
WEEK = "TRL+_31_KW07;Tertiary Power UP"
NIGHT = "TRL-_31_02_03;Tertiary Power DOWN 00:00 bis 04:00"


def row(auction, offered, awarded, price, more=""):
    """Return the line of one bid. `more` has the cells of the columns that later years add."""
    return f"{auction};{offered};MW;{awarded};MW;{price};CHF/MW;{awarded * price};CHF;{price / 4};CHF/MWh*{more}"


CHEAPEST = [row(WEEK, 20, 20, 3), row(WEEK, 30, 10, 4), row(WEEK, 25, 0, 9)]
DEARER = [row(NIGHT, 5, 5, 7), row(NIGHT, 5, 5, 8), row(NIGHT, 10, 0, 6.5)]


@pytest.fixture
def imported(cli, tmp_path):
    """Gives a function that imports these texts as files, and returns the run and each case's audit by its folder."""

    def run(*texts):
        paths = [tmp_path / f"{position}.csv" for position in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode())
        ran = cli("import", "swissgrid", *paths, "--out", tmp_path / "out")
        return ran, {path.name: escalera.audit(escalera.load_case(path)).to_dict() for path in tmp_path.glob("out/*")}

    return run


def lines(*rows, header=HEADER):
    """Return the text of a file with these rows."""
    return "\r\n".join([header, *rows, ""])


def test_each_auction_is_a_case_with_its_awards_and_its_reading(imported):
    ran, audits = imported(lines(*CHEAPEST, *DEARER))
    week, night = audits["TRL+_31_KW07_Tertiary-Power-UP"], audits["TRL-_31_02_03_Tertiary-Power-DOWN-00-00-bis-04-00"]
    assert (ran.code, week["verdict"], week["date"], week["currency"]) == (0, "conforms", "2031-02-10", "CHF")
    assert [(block["unit"], block["mw"]) for block in week["blocks"]] == [("ROW2", 20), ("ROW3", 10), ("ROW4", 25)]
    assert (night["verdict"], night["date"], night["periods"][0]["direction"]) == ("deviates", "2031-02-03", "down")
    assert (night["costs"]["payment"]["audited"], night["costs"]["payment"]["matched"]) == (75, 65)
    assert len(night["assumptions"]) == 4


def test_auctions_that_prove_nothing_are_counted(imported):
    winners, unawarded = row("SRL_31_KW07;Secondary control Auction", 5, 5, 1), row("TRL+_31_KW08;UP", 5, 0, 1)
    ran, audits = imported(lines(winners, unawarded, *CHEAPEST))
    assert len(audits) == 1
    assert "Left out 2 auctions: 1 with no rejected bid listed; 1 with nothing awarded." in ran.out


@pytest.mark.parametrize("lost", [3, 8, 20, 40, 85])
def test_the_auction_in_which_a_file_is_cut_off_is_left_out(lost, imported):
    ran, audits = imported(lines(*CHEAPEST, *DEARER, row(NIGHT, 10, 0, 9))[:-lost])
    assert (len(audits), "1 with the file cut off in it" in ran.out) == (1, True)


def test_a_last_line_that_only_lacks_its_ending_is_whole(imported):
    assert len(imported(lines(*CHEAPEST, *DEARER)[:-2])[1]) == 2


def test_an_auction_in_two_files_counts_once(imported):
    ran, audits = imported(lines(*CHEAPEST, *DEARER)[:-9], lines(*DEARER, *CHEAPEST))
    assert (len(audits), "Left out 0 auctions." in ran.out) == (2, True)


def test_later_years_give_the_bids_own_price_and_divisibility(imported):
    auction = "SRL_31_KW07;Secondary control Auction SRL-"
    bids = (10, 10, 5, ";CH;2;CHF/MW;Nein"), (10, 4, 5, ";CH;5;CHF/MW;Ja"), (8, 0, 0, ";CH;6;CHF/MW;Nein")
    (audit,) = imported(lines(*(row(auction, *bid) for bid in bids), header=LATER_HEADER))[1].values()
    assert (audit["verdict"], audit["pricing"], audit["periods"][0]["direction"]) == ("conforms", "marginal", "down")
    assert (audit["costs"]["bid"]["audited"], audit["costs"]["payment"]["audited"]) == (10 * 2 + 4 * 5, 14 * 5)
    assert [(block["mw"], block["type"]) for block in audit["blocks"]][1] == (10, "divisible")


def hourly_row(offered, awarded, paid, asked_hourly):
    """Return a line of the later layout, for a week of 168 hours. `paid` is for the week."""
    prices = f"{paid};CHF/MW;{awarded * paid};CHF;{paid / 168:.2f};CHF/MWh*;CH;{asked_hourly};CHF/MWh*;"
    return f"{WEEK};{offered};MW;{awarded};MW;{prices}"


def test_an_hourly_price_that_is_the_one_paid_gives_way_to_the_exact_price_for_the_week(imported, tmp_path):
    rows = hourly_row(10, 10, 1000, 5.95), hourly_row(5, 5, 1001, 5.96), hourly_row(5, 0, 2000, 11.9)
    (audit,) = imported(lines(*rows, header=LATER_HEADER))[1].values()
    assert (audit["verdict"], audit["costs"]["payment"]["audited"]) == ("conforms", 10 * 1000 + 5 * 1001)
    call = escalera.load_case(next(tmp_path.glob("out/*"))).call
    assert (call.anonymous, call.listed, call.hours) == (True, "all", None)


def test_any_other_hourly_price_is_multiplied_by_the_hours_of_the_product(imported):
    rows = hourly_row(10, 10, 1000, 2), hourly_row(5, 5, 1000, 5.95), hourly_row(5, 0, 0, 7)
    ran, audits = imported(lines(*rows, header=LATER_HEADER))
    (audit,) = audits.values()
    assert (audit["pricing"], audit["costs"]["payment"]["audited"]) == ("marginal", 15 * 1000)
    assert [block["price"] for block in audit["blocks"]] == [2 * 168, 1000, 7 * 168]
    assert "multiplied by the product's hours" in ran.out


def test_hourly_prices_are_not_multiplied_by_a_guess(imported):
    ran, _ = imported(lines(hourly_row(10, 10, 5, 0.03), hourly_row(5, 0, 0, 7), header=LATER_HEADER))
    assert "no one number of hours that fits them" in ran.err


def test_a_tenders_name_stays_a_name(imported):
    ran, audits = imported(lines(*(line.replace(WEEK, '../../x";[rules]') for line in CHEAPEST)))
    assert (ran.code, list(audits)) == (0, ["x-_-rules-"])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([lines(row(WEEK, 5, 6, 1))], "0.csv, row 2, Zugesprochenes Volumen: 6 MW is more than the 5 MW offered"),
        ([lines(*CHEAPEST).replace("20;MW;3", "20;kW;3")], 'row 2, zugesprochenes_volumen_einheit: "kW"'),
        ([lines(*CHEAPEST).replace("4;CHF/MW", "4;CHF/MWh")], "row 3, leistungspreis_einheit"),
        ([lines(*CHEAPEST), lines(*CHEAPEST[:2])], "has other bids in"),
        ([lines(*CHEAPEST[:2])], "no auction can be audited"),
        (["unit,mw\nA,1\n"], 'the column "ausschreibung" is missing'),
    ],
)
def test_bad_input_is_placed_and_nothing_is_written(texts, message, imported, tmp_path):
    ran, _ = imported(*texts)
    assert (ran.code, message in ran.err, (tmp_path / "out").exists()) == (2, True, False)

"""Settlement as users meet it: folders, clearing results, statements and reconciliation."""

import json
import pickle
import shutil

import openpyxl
import pandas as pd
import pytest
from ledgers import DAY, amounts, files, notes, refused, settled
from places import STORED

import escalera
from escalera.adapters.examples import EXAMPLES
from escalera.adapters.language import Language
from escalera.adapters.output import write_folder
from escalera.models.messages import text_from_json, text_to_json
from escalera.settlement.chapters import CHAPTERS

RR = {"rr": "quarter,unit,mwh|1,A,10|2,A,5|2,B,-2", "rr_prices": "quarter,price|1,50|2,60"}
OWNERS = "unit,participant|A,North|B,South"


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """The folder of the example settlement, which is one day of a whole system."""
    folder = tmp_path_factory.mktemp("made") / "day"
    write_folder(folder, EXAMPLES["settlement"]())
    return folder


@pytest.fixture
def small(tmp_path):
    """A folder with three entries of RR energy, for two participants."""
    write_folder(tmp_path / "small", files(**RR, units=OWNERS))
    return tmp_path / "small"


def test_the_example_uses_every_chapter_and_closes(cli, day):
    ran = cli("settle", day, "--json")
    document = json.loads(ran.out)
    assert (ran.code, document) == (0, escalera.settle(day).to_dict())
    assert (document["closed"], document["left_out"], document["findings"]) == (True, [], [])
    sections = {entry["section"].split(".")[0] for entry in document["entries"] if entry["procedure"] == "P.O. 14.4"}
    assert sections >= {str(number) for number in (*range(5, 13), 15, 17, 18, *range(20, 26), 27, 28, 29)}


@pytest.mark.parametrize("form", ["xlsx", "zip"])
def test_a_workbook_and_a_zip_settle_as_the_folder_does(cli, day, tmp_path, form):
    target = tmp_path / f"day.{form}"
    if form == "xlsx":
        cli("example", "settlement", target)
    else:
        shutil.make_archive(tmp_path / "day", "zip", day)
    assert escalera.settle(target).entries.equals(escalera.settle(day).entries)


def test_a_settlement_stored_in_format_1_still_opens():
    ledger = escalera.settle(STORED / "settlement-1.zip")
    assert ledger.closed
    assert amounts(ledger, "srad_capacity", "party") == {
        "LOAD01": "6531.20",
        "LOAD02": "16328.00",
        "LOAD03": "13062.40",
    }


def test_what_is_not_given_is_said_to_be_left_out():
    assert set(notes(settled(**RR), "left_out")) >= set(CHAPTERS) - {"rr"} | {"imbalances", "cost_to_demand"}


@pytest.mark.parametrize("market", ["srad", "rpas", "tertiary"])
def test_a_clearing_result_is_settled_with_no_editing(cli, tmp_path, market):
    cli("example", market, tmp_path / "case")
    case = escalera.load_case(tmp_path / "case")
    result = escalera.clear(case, "procedure")
    date = case.call.day
    write_folder(tmp_path / "day", {"settlement.toml": f"date = {date}".encode()})
    (tmp_path / "day/result.json").write_text(cli("clear", tmp_path / "case", "--method", "procedure", "--json").out)
    ledger = escalera.settle(tmp_path / "day")
    assert ledger.entries.equals(escalera.settle(results=result, date=date).entries)
    if market == "tertiary":  # Each energy is rounded to the kWh first.
        paid = result.energy.query("kind != 'constraint'")
        assert sorted(ledger.entries.amount) == pytest.approx(sorted(paid.amount), abs=0.0005 * paid.price.max() + 0.01)
    else:
        assert ledger.balance == pytest.approx(result.payment * (24 if market == "srad" else 1), abs=1)


def test_a_results_awards_as_csv_and_its_merit_order(cli, tmp_path):
    offers = {"unit": ["A", "B"], "period": 1, "block": 1, "mw": [60, 60], "price": [9, 5], "type": "divisible"}
    case = escalera.case_from_frames("rpas", pd.DataFrame(offers), requirement_mw=100)
    reductions = {"rpas_reductions": pd.DataFrame({"hour": [1], "mw": [50]})}
    ledger = escalera.settle(reductions, results=escalera.clear(case, volume="matched"), date=DAY)
    assert ledger.table("rpas_commitments").committed_mw.tolist() == [0, 50]
    assert "is a solver's allocation" in notes(ledger, "warnings")["input"]
    assert amounts(settled({"srad.price": 2}, srad_awards="unit,period,block,mw|A,1,1,3|A,1,2,4"), "srad")[1] == "14.00"


def test_statements_as_text_csv_workbook_and_page(cli, small, tmp_path):
    out = {kind: tmp_path / f"out.{kind}" for kind in ("csv", "xlsx", "html")}
    flags = "--csv", out["csv"], "--xlsx", out["xlsx"], "--html", out["html"]
    ran = cli("settle", small, "--participant", "North", "--lang", "es", *flags)
    assert ran.code == 0
    assert "800,00" in ran.out
    assert pd.read_csv(out["csv"]).amount.tolist() == [500, 300]
    participant, *_, amount = openpyxl.load_workbook(out["xlsx"])["Extractos"][2]
    assert (participant.value, amount.value) == ("North", 800)
    page = out["html"].read_text()
    assert "(10 × 50) = 500,00" in page
    assert "South" not in page + ran.out
    assert 'did you mean "North"' in cli("settle", small, "--participant", "A").err
    assert "OPRR = Σ[ERRB × PMRR] = ((−2) × 60) = −120.00" in cli("settle", small, "--explain", 3).out
    assert "is an input" in cli("settle", small, "--csv", small / "rr.csv").err


def test_the_terminal_and_its_errors_speak_the_chosen_language(cli, small):
    (small.parent / "theirs.csv").write_text("quarter,unit,symbol,quantity,amount\n1,A,DCRR,11,550")
    ran = cli("settle", small, "--against", small.parent / "theirs.csv", "--lang", "es")
    assert "2 diferencias" in ran.out
    assert "cantidad 10,00 frente a 11,00" in ran.out
    assert "= −120,00" in cli("settle", small, "--explain", 3, "--lang", "es").out
    assert "¿quería decir" in cli("settle", small, "--participant", "A", "--lang", "es").err


@pytest.mark.parametrize(
    "store", [lambda text: text_from_json(text_to_json(text)), lambda text: pickle.loads(pickle.dumps(text))]
)
def test_the_place_of_a_row_is_translated_after_it_is_stored(store):
    with pytest.raises(escalera.InputError) as caught:
        settled(rr="quarter,unit,mwh|1,A,1|1,A,2")
    assert Language("es")(store(caught.value.message)) == "rr.csv, fila 3: repite rr.csv, fila 2"


def test_json_may_list_only_some_entries_or_none(cli, small):
    document = json.loads(cli("settle", small, "--json", "--explain", 3, "--explain", 1).out)
    assert [entry["id"] for entry in document["entries"]] == [3, 1]
    (small / "rr.csv").unlink()
    assert json.loads(cli("settle", small, "--json").out)["entries"] == []


def test_every_list_of_the_json_is_a_table_with_the_same_columns(day):
    ledger = escalera.settle(day)
    for key, rows in ledger.to_dict().items():
        if isinstance(rows, list) and rows:
            assert list(ledger.table(key)) == [column for column in rows[0] if column != "formula"]


def test_users_text_stays_text(cli, tmp_path):
    write_folder(tmp_path / "day", files(**RR, units="unit,participant|A,=1+1|B,<script>[bold]"))
    outputs = "--csv", tmp_path / "o.csv", "--xlsx", tmp_path / "o.xlsx", "--html", tmp_path / "o.html"
    ran = cli("settle", tmp_path / "day", *outputs)
    assert "<script>[bold]" in ran.out
    assert ",'=1+1," in (tmp_path / "o.csv").read_text()
    assert "<script>[bold]" not in (tmp_path / "o.html").read_text()
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "o.xlsx")["Participants"]["A"]} == {"s"}


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_ledger_agrees_with_its_own_statement(cli, day, tmp_path, kind):
    cli("settle", day, f"--{kind}", tmp_path / f"ours.{kind}", "--lang", "es")
    ran = cli("settle", day, "--against", tmp_path / f"ours.{kind}")
    assert (ran.code, "0 differences" in ran.out) == (0, True)


def differences(small, text):
    """Compare the small ledger with a statement that is written inline, and return what each difference is."""
    (small.parent / "theirs.csv").write_text(text.replace("|", "\n"))
    table = escalera.settle(small, against=small.parent / "theirs.csv").table("differences")
    return table[["period", "party", "cause", "difference_amount"]].values.tolist()


def test_reconciliation_lists_each_difference(cli, small):
    assert differences(small, "Periodo;Unidad;Concepto;Importe|1;A;DCRR;500,01|3;A;DCRR;7") == [
        [1, "A", "amount", 0.01],
        [2, "A", "not_in_statement", -300],
        [3, "A", "not_in_ledger", 7],
    ]
    assert cli("settle", small, "--against", small.parent / "theirs.csv").code == 1
    assert differences(small, "hour,participant,concept,amount|1,North,rr_up,800|1,South,rr_down,-120") == []


def test_spanish_tables_settle_as_the_clean_ones():
    spanish = {
        "terciaria": "Fecha;Hora;Cuarto;Unidad;Activación;Sentido;Energía (MWh)|"
        "05/03/2024;00-01;2;A;Programada;Bajar;1.000,5",
        "tertiary_prices": "period,direction,activation,price|00:15-00:30,down,scheduled,2",
    }
    assert amounts(settled(**spanish), "tertiary") == {2: "-2001.00"}


def test_the_repeated_hour_is_told_apart():
    tables = {"rpas_awards": "hour,unit,mw|02-03a,A,1|02-03b,A,2", "rpas_prices": "hour,price|3,10|4,20"}
    assert amounts(settled({"date": "2024-10-27"}, **tables), "rpas") == {3: "10.00", 4: "40.00"}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"rr": "quarter,unit,mwh|1,A,1|1,A,2"}, "rr.csv, row 3: repeats rr.csv, row 2"),
        ({"rr": "hour,unit,mwh|1,A,1"}, "rr.csv, row 2: must give its quarter"),
        ({"rr": "quarter,unit,mwh|97,A,1"}, "rr.csv, row 2, quarter: is 97, but 2024-03-05 has 96 quarters"),
        ({"rr": "hour,quarter,unit,mwh|2,9,A,1"}, "must be 1 to 4 beside an hour"),
        ({"rr": "quarter,unit,direction,mwh|1,A,up,-1"}, "row 2, mwh: is negative, but its direction is up"),
        ({"rr": "date,quarter,unit,mwh|2024-03-06,1,A,1"}, "rr.csv: has no row for 2024-03-05"),
        ({"rr": "quarter,unit,mwh|1,system operator,1"}, "is the name of one of the operator's accounts"),
        ({"rr_prices": "quarter,direction,price|1,,5|1,down,6"}, "row 3: repeats rr_prices.csv, row 2"),
        ({"day_ahead": "period,price|1,5"}, "period: may be an hour or a quarter"),
        ({"day_ahead": "hour,quarter,price|1,,5|1,2,6"}, "row 3: overlaps day_ahead.csv, row 2"),
        ({"programmes": "hour,quarter,unit,mwh|1,,A,5|1,2,A,6"}, "A has both hour 1 of 2024-03-05 and its quarters"),
        ({"programmes": "hour,unit,mwh|1,A,5|1,A,5"}, "row 3: A is there twice for hour 1"),
        ({"measures": "hour,unit,mwh|1,A,5|1,A,5"}, "row 3: A is there twice for hour 1"),
        ({"units": "unit,kind|A,demand", "measures": "hour,unit,mwh|1,A,5"}, "is positive, but A consumes"),
        ({"consumption": "hour,unit,tariff,mwh|1,A,T,5|2,A,T,-5"}, "use one sign"),
        ({"telemetry": f"unit,time,mw|A,{DAY} 10:00,1|A,{DAY}T09:00Z,2"}, "A has two readings at 2024-03-05 10:00"),
        ({"telemetry": "unit,time,mw|A,2024-03-06 10:00,1"}, "has no reading for 2024-03-05"),
        ({"exchanges": "hour,border,kind,mwh|1,FR,support,5"}, "row 2, price: has no value; the kind support needs it"),
        ({"exchanges": "quarter,border,kind,mwh,price|1,FR,rr,5,9"}, "price: has no use in the kind rr"),
        ({"other": "hour,unit,kind,amount|1,A,power_factor,0.0050"}, "is not a whole number of cents"),
        ({"imbalance_prices": "quarter,price|1,5"}, "is for 15 minutes, but imbalance_minutes is not"),
        ({"units": "unit|FAB1", "measures": "hour,unit,mwh|1,Fab1,5"}, "has Fab1 where other tables have FAB1"),
        ({"rr": "quarter,unit,mwh|1,A,1|2,A,1|9,A,1"}, f"quarter 1 of {DAY} and 2 more, up to quarter 9"),
        ({"units": "unit,brp,zone|A,X,X"}, "a zone needs its own"),
        ({"srad_hours": f"first_date,days,start,end|{DAY},weekly,8,9"}, "is not a list of weekdays"),
        ({"srad_hours": f"first_date,start,end|{DAY},22,2"}, "end: must be after the start"),
    ],
)
def test_bad_tables_are_named(tables, message):
    assert message in refused(**tables)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"last_date": "2024-03-04"}, "must be from date"),
        ({"last_date": "2024-03-06"}, "row 2, date: has no value, and more than one day is settled"),
        ({"format": 2}, "is newer than this Escalera"),
        ({"imbalance_minute": 15}, 'did you mean "imbalance_minutes"'),
        ({"demand_measures": "annex_ii"}, "needs whole_system"),
        ({"itemised_brps": "X"}, "X is not the brp of any unit"),
    ],
)
def test_bad_settings_are_named(settings, message):
    assert message in refused(settings, **RR)


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"schema": 1, "market": "srad", "method": "highs", "periods": 3}'])
def test_a_file_that_is_no_result_exits_with_2(cli, small, text):
    (small / "result.json").write_text(text)
    ran = cli("settle", small)
    assert (ran.code, ran.err.startswith("result.json: ")) == (2, True)


def test_a_table_with_no_rows_is_warned_of_and_whole_numbers_may_have_a_point():
    assert notes(settled(telemetry="unit,time,mw"), "warnings") == {"input": "telemetry.csv: has nothing to settle"}
    ledger = settled(srad_awards="unit,mw,price|A,1,1", srad_hours=f"first_date,start,end|{DAY},8.0,09:00")
    assert amounts(ledger, "srad") == {9: "1.00"}


def test_nothing_that_was_given_is_passed_over_in_silence():
    srad = {"srad_awards": "unit,mw,price|A,10,1", "srad_hours": f"first_date,days,start,end|{DAY},L-V,8,9"}
    assert 'not read: "meter_readings.csv"' in notes(settled(meter_readings="a,b|1,2"), "warnings")["input"]
    assert "srad_orders" in notes(settled(**srad), "left_out")
    assert (
        "2024-05-03" in notes(settled(**srad, srad_orders="time,unit|03/05/2024 19:00,A"), "warnings")["other_orders"]
    )
    kilowatts = {
        "units": "unit,loss_coefficient|A,0",
        "telemetry": "Unidad;Fecha;Hora;Potencia|A;05/03/2024;8:00;12000",
    }
    assert "hour 9" in notes(settled(**srad, **kilowatts), "warnings")["telemetry_size"]

"""Everything in the input is used, or named."""

import io

import pytest
import xlwt
from inputs import HEADER, OFFERS, RPAS, files_of, read_case, read_settlement, refusal, warnings_of, workbook

import escalera
from escalera.adapters.tables.archives import zipped
from escalera.models.offers import Product


def test_every_unread_column_sheet_and_file_is_named_once(tmp_path):
    def add_sheets(sheet):
        sheet.title = "ofertas"
        sheet.parent.create_sheet("Notas").append(["x"])
        sheet.parent.create_sheet("Hoja3")

    header = ["unit", "period", "block", None, "mw", "price", "type", "Estado"]
    book = workbook([header, ["A", 3, 1, "x", 50, 10, "divisible", "Anulada"]], add_sheets)
    files = files_of(
        case__toml=RPAS, offers__xlsx=book, requirement="period,mw|3,40", limits_2013="unit", leeme__md="x"
    )
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "old").mkdir()
    assert [warning.message for warning in escalera.load_case(tmp_path).warnings] == [
        'files that are not read: "limits_2013.csv" (did you mean "limits.csv"?), "leeme.md", "old/"',
        'offers.xlsx: sheets that are not read: "Notas"',
        'offers.xlsx, sheet "ofertas": columns that are not read: "#4", "Estado"',
    ]


@pytest.mark.parametrize("again", ["day\\offers.csv", "./day/offers.csv", "day//offers.csv"])
def test_a_member_of_a_zip_never_replaces_another(again, tmp_path):
    files = files_of(case__toml=RPAS, offers=OFFERS, requirement="period,mw|3,40")
    members = {f"day/{name}": data for name, data in files.items()}
    path = tmp_path / "c.zip"
    path.write_bytes(zipped(members | {again: files["offers.csv"].replace(b",10,", b",99,")}))
    assert refusal(escalera.load_case, path).endswith('offers.csv" twice')


def test_a_unit_that_only_one_table_has_is_named():
    assert 'nothing: "a" (did you mean "A"?)' in warnings_of(
        read_case(limits="unit,period,max_mw,programme_mw|a,3,20,0")
    )
    assert '"H"' in warnings_of(read_settlement(units="unit|G", measures="hour,unit,mwh|1,G,1|1,H,1"))


def test_hidden_rows_are_read_and_said_to_be():
    rows = [HEADER, ["A", 3, 1, 50, 10, "divisible"], ["B", 3, 1, 50, 2, "divisible"]]
    old = xlwt.Workbook()
    sheet = old.add_sheet("x")
    for row_index, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(row_index, column, cell)
    sheet.row(2).hidden = True
    buffer = io.BytesIO()
    old.save(buffer)
    new = workbook(rows, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    for case in (read_case(offers__xlsx=new), read_case(offers__xls=buffer.getvalue())):
        assert len(case.offers) == 2
        assert "hidden or filtered rows are read like any other: 3" in warnings_of(case)


@pytest.mark.parametrize("header", ["Fecha", "Día de entrega", "Jornada"])
def test_rows_of_another_day_never_enter_an_auction(header):
    offers = f"{header},unit,period,block,mw,price,type|15/01/2013,A,3,1,50,10,Z01|20130116,B,3,1,50,2,Z01"
    case = read_case(offers=offers)
    assert [offer.unit for offer in case.offers] == ["A"]
    assert "rows of other days are left out: 1" in warnings_of(case)
    assert "has rows of 2 days" in refusal(read_case, 'market = "rpas"', offers=offers)


def test_a_case_with_no_date_takes_that_of_its_rows():
    case = read_case('market = "rpas"', requirement="date,period,mw|2012-10-28,02-03b,40")
    assert (str(case.call.day), case.call.requirement_mw) == ("2012-10-28", {Product(4): 40})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"awards": "date,unit,period,mw|2013-01-17,A,3,40"}, "has no row for the case's date"),
        ({"requirement": "period,Sentido,mw|3,Subir,40|4,Bajar,30"}, '"Bajar", but this table takes no direction'),
        ({"requirement": "period,Lado,mw|3,Subir,40|4,Bajar,30"}, '"Bajar", but this table takes no direction'),
        ({"requirement": "period,MW subir,MW bajar|3,40,30"}, "takes no direction"),
        ({"units": "unit,Fecha|A,2013-01-15|B,2013-01-16"}, "this table is not by date"),
        ({"requirement": "period,mw,Unidad de medida|3,40,CV"}, '"CV", which no column here can be converted'),
        ({"requirement": "period,Potencia,Ud|3,40,kWh"}, '"kWh", which no column here can be converted'),
        ({"requirement": "period,Potencia,Ud|3,40000,kW|4,40000,"}, "has no unit, where other rows have one"),
        ({"requirement": "period,Potencia (MVA)|3,40"}, '"MVA" cannot be converted'),
        ({"requirement": "time (EST),mw|2013-01-15 02:00,40"}, '"EST", which is not read'),
        ({"requirement": "Fecha (mm/dd/yyyy),period,mw|01/15/2013,3,40"}, "which is not read"),
        ({"requirement": "Cuarto,mw|3,40"}, "set period_minutes = 15"),
        ({"requirement": "period,time,mw|3,2013-01-15 07:00,40"}, "is not in the row's period"),
        ({"requirement": "Hora,mw|00:00,40|24:00,40"}, "has both 00:00 and 24:00"),
        ({"offers": OFFERS.replace("price", "price (CHF/MW)")}, "cannot be converted"),
        ({"limits__ods": b"PK"}, "is an OpenDocument file (.ods), which is not read; open it"),
        ({"limits__xls": b"<html><body><table>"}, "is an HTML page, which is not read; open it"),
    ],
)
def test_what_changes_a_rows_meaning_is_honoured_or_refused(tables, message):
    assert message in refusal(read_case, **tables)

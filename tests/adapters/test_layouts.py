"""Everything in the input is used, or named; and tables are read as people lay them out."""

import gzip
import io
import json
import random
import zipfile
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import escalera
from escalera.adapters.cases.loading import case_from_files
from escalera.adapters.settlement.loading import from_files
from escalera.adapters.tables import text as csv_text
from escalera.adapters.tables.archives import zipped
from escalera.models.offers import Product

HEADER = ["unit", "period", "block", "mw", "price", "type"]
OFFERS = "unit,period,block,mw,price,type|A,3,1,50,10,divisible|A,4,1,50,10,divisible"
RPAS, RESERVE = 'market = "rpas"|date = 2013-01-15', 'market = "reserve"|date = 2024-03-05'


def made(**texts):
    return {
        name.replace("__", ".") + ".csv" * ("__" not in name): text.replace("|", "\n").encode()
        if isinstance(text, str)
        else text
        for name, text in texts.items()
    }


def case(settings=RPAS, **tables):
    usual = {"offers": OFFERS, "requirement": "period,mw|3,40"}
    usual = {name: text for name, text in usual.items() if not any(key.startswith(name) for key in tables)}
    return case_from_files(made(case__toml=settings, **usual, **tables))


def given(settings="date = 2024-03-05", **tables):
    return from_files(made(settlement__toml=settings, **tables), {}, {})


def measures(text, settings="date = 2024-03-05"):
    """As (day, number, minutes): MWh."""
    found = given(settings, measures=text).measures["G"]
    return {(str(span.day)[5:], span.number, span.minutes): mwh for span, mwh in found.items()}


def said(read):
    return " | ".join(warning.message for warning in read.warnings)


def refusal(read, *arguments, **tables):
    with pytest.raises(escalera.InputError) as caught:
        read(*arguments, **tables)
    return str(caught.value)


def workbook(rows, change=lambda sheet: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def edited(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: change(name, archive.read(name).decode()).encode() for name in archive.namelist()})


def test_every_unread_column_sheet_and_file_is_named_once(tmp_path):
    book = workbook(
        [[*HEADER[:3], None, *HEADER[3:], "Estado"], ["A", 3, 1, "x", 50, 10, "divisible", "Anulada"]],
        lambda sheet: (
            setattr(sheet, "title", "ofertas"),
            sheet.parent.create_sheet("Notas").append(["x"]),
            sheet.parent.create_sheet("Hoja3"),
        ),
    )
    for name, data in made(
        case__toml=RPAS, offers__xlsx=book, requirement="period,mw|3,40", limits_2013="unit", leeme__md="x"
    ).items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "old").mkdir()
    assert [warning.message for warning in escalera.load_case(tmp_path).warnings] == [
        'files that are not read: "limits_2013.csv" (did you mean "limits.csv"?), "leeme.md", "old/"',
        'offers.xlsx: sheets that are not read: "Notas"',
        'offers.xlsx, sheet "ofertas": columns that are not read: "#4", "Estado"',
    ]


def test_a_unit_that_only_one_table_has_is_named():
    assert 'nothing: "a" (did you mean "A"?)' in said(case(limits="unit,period,max_mw,programme_mw|a,3,20,0"))
    assert '"H"' in said(given(units="unit|G", measures="hour,unit,mwh|1,G,1|1,H,1"))


def test_hidden_rows_are_read_and_said_to_be():
    rows = [HEADER, ["A", 3, 1, 50, 10, "divisible"], ["B", 3, 1, 50, 2, "divisible"]]
    old, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = old.add_sheet("x")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    sheet.row(2).hidden = True
    old.save(buffer)
    new = workbook(rows, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    for read in (case(offers__xlsx=new), case(offers__xls=buffer.getvalue())):
        assert len(read.offers) == 2
        assert "hidden or filtered rows are read like any other: 3" in said(read)


@pytest.mark.parametrize("header", ["Fecha", "Día de entrega", "Jornada"])
def test_rows_of_another_day_never_enter_an_auction(header):
    offers = f"{header},unit,period,block,mw,price,type|15/01/2013,A,3,1,50,10,Z01|20130116,B,3,1,50,2,Z01"
    read = case(offers=offers)
    assert [offer.unit for offer in read.offers] == ["A"]
    assert "rows of other days are left out: 1" in said(read)
    assert "has rows of 2 days" in refusal(case, 'market = "rpas"', offers=offers)


def test_a_case_with_no_date_takes_that_of_its_rows():
    read = case('market = "rpas"', requirement="date,period,mw|2012-10-28,02-03b,40")
    assert (str(read.call.day), read.call.requirement_mw) == ("2012-10-28", {Product(4): 40})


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
    assert message in refusal(case, **tables)


@pytest.mark.parametrize(
    "requirement",
    [
        "period,Potencia (kW)|3,40000",
        "period,kW|3,40000",
        "period,potencia_gw|3,0.04",
        "period,mw|3,40000 kW",
        "period,Potencia|,kW|3,40000",
        "period,Potencia|-,[kW]|3,40000",
        "period,Potencia,Unidad de medida|3,40000,kW",
        "period,Potencia,Ud.|3,40000,kW",
        "period;mw|H3;4,0E+01",
        "period;mw|Hora 3;4,000E+01",
        "timestamp,mw|2013-01-15T02:00:00+01:00,40",
        "timestamp,mw|2013-01-15T01:00Z,40",
        "Fecha y hora,mw|15/01/2013 2:00,40",
        "Fecha,mw|15/01/2013 02:00,40",
        "time (UTC),mw|2013-01-15 01:00,40",
        "time_utc,mw|2013-01-15 01:00,40",
        "time,mw|UTC,MW|2013-01-15 01:00,40",
        "time,Zona horaria,mw|2013-01-15 01:00,UTC,40",
        "Fecha,Hora (UTC),mw|15/01/2013,2,40",
        "MTU (CET/CEST),mw|15.01.2013 02:00 - 15.01.2013 03:00,40",
        "interval,mw|2013-01-15T01:00Z/2013-01-15T02:00Z,40",
        "period,mw|15/01/2013 02:00-03:00,40",
        "Inicio,Fin,mw|02:00,03:00,40",
        "Fecha,Hora fin,mw|15-ene-2013,03:00,40",
        "period,timestamp,mw|3,2013-01-14 17:43:10,40",
        "H1,H2,H3,H4|,,40,",
        "Fecha,1,2,3,4,Total|20130115,,,40,,40",
        "Fecha,01-02,02-03|20130115,,40",
    ],
)
def test_forty_megawatts_in_the_third_hour(requirement):
    assert case(requirement=requirement).call.requirement_mw == {Product(3): 40}


@pytest.mark.parametrize(
    "requirement",
    [
        "period,mw|H2Q3,40",
        "Hora,Cuarto,mw|2,3,40",
        "Hora,Periodo,mw|2,3,40",
        "Hora,Cuarto,mw|2,7,40",
        "Hora,mw|01:30,40",
        "Hora,1,2,3,4|2,,,40,",
        "Q6,Q7|,40",
    ],
)
def test_the_seventh_quarter(requirement):
    assert case(f"{RPAS}|period_minutes = 15", requirement=requirement).call.requirement_mw == {Product(7): 40}


@pytest.mark.parametrize(
    "requirement",
    [
        "period,mw_up,mw_down|3,40,30",
        "period,Potencia a subir (MW),Potencia a bajar (kW)|3,40,30000",
        "period,Subir,Bajar|3,40,30",
        "period,up,down|3,40,30",
        "period,Potencia,|,Subir,Bajar|3,40,30",
        ",Subir,Bajar|period,MW,MW|3,40,30",
        "Sentido,H2,H3|Subir,,40|Bajar,,30",
        "Fecha,H3,,H4,|,Subir,Bajar,Subir,Bajar|20240305,40,30,,",
    ],
)
def test_a_column_for_each_direction(requirement):
    assert case(RESERVE, requirement=requirement).call.requirement_mw == {Product(3): 40, Product(3, True): 30}


def test_offers_with_a_pair_of_columns_an_hour():
    wide = "Ofertas inventadas|UP,Bloque,Tipo,Hora 3,,Hora 4,|,,,MW,Precio,MW,Precio|A,1,Z01,50,10,50,10"
    assert case(offers=wide).offers == case().offers
    assert 'row 4 under "Hora 4 MW", price: has no value' in refusal(case, offers=wide.removesuffix("10"))


@pytest.mark.parametrize("day", ["2024-03-05", "2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("zone", [ZoneInfo("Europe/Madrid"), UTC])
def test_timestamps_on_days_of_any_length(day, minutes, zone):
    start = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Madrid")).astimezone(UTC)
    count = {"03-05": 24, "03-31": 23, "10-27": 25}[day[5:]] * 60 // minutes
    rows = [
        f"{(start + timedelta(minutes=minutes * at)).astimezone(zone).isoformat()},G,{at + 1}" for at in range(count)
    ]
    expected = {(day[5:], number, minutes): number for number in range(1, count + 1)}
    assert measures("|".join(["datetime,unit,mwh", *rows]), f"date = {day}") == expected


@pytest.mark.parametrize(
    ("header", "label", "day", "hours"),
    [
        ("Fecha,Hora", lambda n: f"2024/03/05,{n:02}:00", "03-05", 24),
        ("Fecha,Hora", lambda n: f"2024/03/05,{n - 1:02}:00", "03-05", 24),
        ("Fecha,Hora", lambda n: f"2024/03/05,{n - 1}", "03-05", 24),
        ("Fecha,Hora", lambda n: f"2024/03/0{5 + n // 24},{n % 24:02}:00", "03-05", 24),
        ("timestamp", lambda n: f"2024/03/05 {n:02}:00", "03-05", 24),
        ("timestamp", lambda n: f"2024/03/0{5 + n // 24} {n % 24:02}:00", "03-05", 24),
        ("Fecha,Hora", lambda n: f"2024/10/27,{n:02}:00", "10-27", 25),
        ("Fecha,Hora", lambda n: f"2024/03/31,{n + (n > 1):02}:00", "03-31", 23),
    ],
)
def test_hours_named_by_their_start_or_their_end(header, label, day, hours):
    rows = [f"{label(number)},G,{number}" for number in range(1, hours + 1)]
    expected = {(day, number, 60): number for number in range(1, hours + 1)}
    assert measures("|".join([f"{header},unit,mwh", *rows]), f"date = 2024-{day}") == expected


def test_a_number_format_counts():
    def formats(sheet):
        sheet["B2"].number_format, sheet["B3"].number_format = '#,##0 "kW"', '0.0,"MW"'

    read = case(requirement__xlsx=workbook([["period", "Potencia"], [3, 40000], [4, 30000]], formats))
    assert read.call.requirement_mw == {Product(3): 40, Product(4): 30}
    shares = [["unit", "Coeficiente de pérdidas (%)"], ["A", 0.008], ["B", 0.8]]
    units = given(units__xlsx=workbook(shares, lambda sheet: setattr(sheet["B2"], "number_format", "0.0%"))).units
    assert [unit.loss_coefficient for unit in units] == [Decimal("0.008")] * 2


def test_a_merged_cell_holds_for_all_its_rows_and_a_blank_is_not_guessed():
    rows = [
        ["Sentido", "UP", "Cuarto", "Activación", "MWh"],
        ["Bajar", "G", 3, "Programada", 10],
        [None, "G", 4, "Programada", 7],
    ]
    merged = workbook(rows, lambda sheet: sheet.merge_cells("A2:A3"))
    assert [row.mwh for row in given(tertiary__xlsx=merged).tertiary] == [-10, -7]
    assert "row 3, direction: is blank under down" in refusal(given, tertiary__xlsx=workbook(rows))
    flags = "quarter,unit,exceptional,mw|1,A,yes,5|2,A,,5"
    assert 'row 3, exceptional: blank cells from here on are not read as the one above, but as "no"' in said(
        given(band=flags)
    )
    assert "row 3, exceptional: is blank under a filled cell" in refusal(given, band=f"{flags}|3,A,no,5")
    days = "date,period,mw|2013-01-15,3,40|2013-01-16,3,30|,4,30"
    assert "row 4, date: is blank under a filled cell" in refusal(case, requirement=days)


def test_a_formula_with_no_saved_value_is_an_error():
    rows, buffer = (
        [["unit", "period", "max_mw", "programme_mw", "security_max_mw"], ["A", 3, 50, 0, "=C2/2"]],
        io.BytesIO(),
    )
    with xlsxwriter.Workbook(buffer) as book:  # It stores 0 as the value.
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    for data in (workbook(rows), buffer.getvalue()):
        assert "row 2, security_max_mw: is a formula with no saved value" in refusal(case, limits__xlsx=data)
    saved = edited(buffer.getvalue(), lambda _, xml: xml.replace("</f><v>0<", "</f><v>25<"))
    assert case(limits__xlsx=saved).call.limits["A", Product(3)].security_max_mw == 25


@pytest.mark.parametrize("days", ["L-V", "lunes a viernes", "L,M,X,J,V", "LMXJV", "De lunes a jueves y viernes"])
def test_service_hours_as_a_spanish_spreadsheet_has_them(days):
    rows = [["Fecha inicio", "Días", "Inicio", "Fin"], [20240305, days, time(22), timedelta(hours=24)]]
    (row,) = given(srad_hours__xlsx=workbook(rows)).srad_hours
    assert (str(row.first_date), row.days, row.start, row.end) == ("2024-03-05", {0, 1, 2, 3, 4}, 22, 24)


def test_gzip_and_strict_workbooks():
    ordinary = workbook([HEADER, *(["A", period, 1, 50, 10, "divisible"] for period in (3, 4))])
    strict = edited(
        ordinary,
        lambda _, xml: xml.replace(
            "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
        ).replace("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
    )
    packed = gzip.compress(OFFERS.replace("|", "\n").encode())
    assert case(offers__xlsx=strict).offers == case(offers__csv__gz=packed).offers == case().offers


def test_the_prices_that_escalera_writes_are_read_back(cli, tmp_path):
    cli("example", "settlement", tmp_path)
    before = escalera.settle(tmp_path)
    cli("imbalance-prices", tmp_path, "--csv", tmp_path / "imbalance_prices.csv")
    after = escalera.settle(tmp_path, whole_system=False)
    amounts = [ledger.entries.query("concept == 'imbalance'").amount.tolist() for ledger in (before, after)]
    assert amounts[0] == amounts[1] != []


@pytest.mark.parametrize("seed", range(60))
def test_the_quick_way_through_a_csv_gives_what_the_slow_one_does(seed, monkeypatch):
    rng = random.Random(seed)
    rows = [
        [rng.choice(["A", "Peña", '"B"', ' "C"', " D "]), "3", str(block), "50", "10.5", "Z01"] for block in range(1, 9)
    ]
    rows[rng.randrange(8)] = rng.choice(
        [
            [],
            [""] * 6,
            ['"x,y"', *rows[0][1:]],
            ['"a""b"', *rows[0][1:]],
            [*rows[0][:4], "x", "Z01"],
            rows[0][:5],
            [*rows[0], "1"],
        ]
    )
    text = rng.choice(["\n", "\r\n", "\r"]).join(
        [*rng.choice([[], ["Title", ""]]), *map(",".join, [HEADER, *rows]), ""]
    )
    data, found = text.encode(rng.choice(["utf-8-sig", "cp1252", "utf-16"])), []
    for size in (0, 10**9):
        monkeypatch.setattr(csv_text, "WORTH_ARROW", size)
        try:
            found.append(case(offers=data))
        except escalera.InputError as error:
            found.append(str(error))
    assert found[0] == found[1]


def inside(member, before, text):
    return edited(
        workbook([HEADER, ["A", 3, 1, 50, 10, "Z01"]]),
        lambda name, xml: xml.replace(before, text + before) if name.endswith(member) else xml,
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (lambda: {"offers__xlsx": inside("styles.xml", "</cellXfs>", "<xf/>" * 200_000)}, "100,000 styles"),
        (
            lambda: {"offers__xlsx": inside("sheet1.xml", "</sheetData>", '<row><c r="XFD3"><v>1</v></c></row>')},
            "3,200 columns",
        ),
        (
            lambda: {
                "offers__xlsx": inside("sheet1.xml", "</sheetData>", '<row><c r="DAA1"><v>1</v></c></row>' * 2000)
            },
            "3,000,000 cells",
        ),
        (
            lambda: {"offers__xlsx": inside("sheet1.xml", "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]>')},
            "declares a document type",
        ),
        (lambda: {"offers__csv__gz": gzip.compress(b"\n" * 30_000_000)}, "20 MB unpacked for a file of its size"),
        (lambda: {"offers": OFFERS + "|" + "B" * 40_000 + ",3,1,1,1,Z01"}, "32,767 characters in a cell"),
        (
            lambda: {"offers__parquet": pd.DataFrame([["A" * 40_000, 3, 1, 1, 1, "Z01"]], columns=HEADER).to_parquet()},
            "32,767 characters",
        ),
        (lambda: {"settings": RPAS + "|" + "a." * 30 + "a = 1"}, "20 levels in a key"),
        (lambda: {"settings": RPAS + "|hours = " + "[" * 5000 + "]" * 5000}, "is nested too deeply"),
        (lambda: {"settings": RPAS + "|assumptions = " + "[" * 200 + "]" * 200}, "is nested too deeply"),
    ],
)
def test_a_small_file_that_describes_a_huge_one_is_refused(tables, message):
    assert message in refusal(case, **tables())


def test_a_json_table_has_a_limit_on_its_columns():
    document = {"market": "srad", "requirement_mw": 10, "offers": [{f"k{n}": 1} for n in range(4000)]}
    assert "3,200 columns" in refusal(case_from_files, {"c.json": json.dumps(document).encode()})

"""Tables are read as people lay them out."""

import gzip
import io
import random
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
from inputs import (
    HEADER,
    OFFERS,
    RESERVE,
    RPAS,
    read_case,
    read_measures,
    read_settlement,
    refusal,
    warnings_of,
    with_xml_edited,
    workbook,
)

import escalera
from escalera.adapters.tables import text as csv_text
from escalera.models.offers import Product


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
    assert read_case(requirement=requirement).call.requirement_mw == {Product(3): 40}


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
    assert read_case(f"{RPAS}|period_minutes = 15", requirement=requirement).call.requirement_mw == {Product(7): 40}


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
    assert read_case(RESERVE, requirement=requirement).call.requirement_mw == {Product(3): 40, Product(3, True): 30}


def test_offers_with_a_pair_of_columns_an_hour():
    wide = "Ofertas inventadas|UP,Bloque,Tipo,Hora 3,,Hora 4,|,,,MW,Precio,MW,Precio|A,1,Z01,50,10,50,10"
    assert read_case(offers=wide).offers == read_case().offers
    assert 'row 4 under "Hora 4 MW", price: has no value' in refusal(read_case, offers=wide.removesuffix("10"))


@pytest.mark.parametrize("day", ["2024-03-05", "2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("zone", [ZoneInfo("Europe/Madrid"), UTC])
def test_timestamps_on_days_of_any_length(day, minutes, zone):
    start = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Madrid")).astimezone(UTC)
    count = {"03-05": 24, "03-31": 23, "10-27": 25}[day[5:]] * 60 // minutes
    rows = [
        f"{(start + timedelta(minutes=minutes * index)).astimezone(zone).isoformat()},G,{index + 1}"
        for index in range(count)
    ]
    expected = {(day[5:], number, minutes): number for number in range(1, count + 1)}
    assert read_measures("|".join(["datetime,unit,mwh", *rows]), f"date = {day}") == expected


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
        ("Fecha,Hora", lambda n: f"2024/03/31,{n + 1 if n > 1 else n:02}:00", "03-31", 23),
    ],
)
def test_hours_named_by_their_start_or_their_end(header, label, day, hours):
    rows = [f"{label(number)},G,{number}" for number in range(1, hours + 1)]
    expected = {(day, number, 60): number for number in range(1, hours + 1)}
    assert read_measures("|".join([f"{header},unit,mwh", *rows]), f"date = 2024-{day}") == expected


def test_a_number_format_counts():
    def formats(sheet):
        sheet["B2"].number_format = '#,##0 "kW"'
        sheet["B3"].number_format = '0.0,"MW"'

    case = read_case(requirement__xlsx=workbook([["period", "Potencia"], [3, 40000], [4, 30000]], formats))
    assert case.call.requirement_mw == {Product(3): 40, Product(4): 30}
    shares = [["unit", "Coeficiente de pérdidas (%)"], ["A", 0.008], ["B", 0.8]]
    units = read_settlement(
        units__xlsx=workbook(shares, lambda sheet: setattr(sheet["B2"], "number_format", "0.0%"))
    ).units
    assert [unit.loss_coefficient for unit in units] == [Decimal("0.008")] * 2


def test_a_merged_cell_holds_for_all_its_rows_and_a_blank_is_not_guessed():
    rows = [
        ["Sentido", "UP", "Cuarto", "Activación", "MWh"],
        ["Bajar", "G", 3, "Programada", 10],
        [None, "G", 4, "Programada", 7],
    ]
    merged = workbook(rows, lambda sheet: sheet.merge_cells("A2:A3"))
    assert [row.mwh for row in read_settlement(tertiary__xlsx=merged).tertiary] == [-10, -7]
    assert "row 3, direction: is blank under down" in refusal(read_settlement, tertiary__xlsx=workbook(rows))
    flags = "quarter,unit,exceptional,mw|1,A,yes,5|2,A,,5"
    assert 'row 3, exceptional: blank cells from here on are not read as the one above, but as "no"' in warnings_of(
        read_settlement(band=flags)
    )
    assert "row 3, exceptional: is blank under a filled cell" in refusal(read_settlement, band=f"{flags}|3,A,no,5")
    days = "date,period,mw|2013-01-15,3,40|2013-01-16,3,30|,4,30"
    assert "row 4, date: is blank under a filled cell" in refusal(read_case, requirement=days)


def test_a_formula_with_no_saved_value_is_an_error():
    rows = [["unit", "period", "max_mw", "programme_mw", "security_max_mw"], ["A", 3, 50, 0, "=C2/2"]]
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:  # It stores 0 as the value.
        sheet = book.add_worksheet()
        for row_index, row in enumerate(rows):
            sheet.write_row(row_index, 0, row)
    for data in (workbook(rows), buffer.getvalue()):
        assert "row 2, security_max_mw: is a formula with no saved value" in refusal(read_case, limits__xlsx=data)
    saved = with_xml_edited(buffer.getvalue(), lambda _, xml: xml.replace("</f><v>0<", "</f><v>25<"))
    assert read_case(limits__xlsx=saved).call.limits["A", Product(3)].security_max_mw == 25


@pytest.mark.parametrize("days", ["L-V", "lunes a viernes", "L,M,X,J,V", "LMXJV", "De lunes a jueves y viernes"])
def test_service_hours_as_a_spanish_spreadsheet_has_them(days):
    rows = [["Fecha inicio", "Días", "Inicio", "Fin"], [20240305, days, time(22), timedelta(hours=24)]]
    (row,) = read_settlement(srad_hours__xlsx=workbook(rows)).srad_hours
    assert (str(row.first_date), row.days, row.start, row.end) == ("2024-03-05", {0, 1, 2, 3, 4}, 22, 24)


def test_gzip_and_strict_workbooks():
    ordinary = workbook([HEADER, *(["A", period, 1, 50, 10, "divisible"] for period in (3, 4))])
    strict = with_xml_edited(
        ordinary,
        lambda _, xml: xml.replace(
            "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
        ).replace("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
    )
    packed = gzip.compress(OFFERS.replace("|", "\n").encode())
    assert read_case(offers__xlsx=strict).offers == read_case(offers__csv__gz=packed).offers == read_case().offers


def test_the_prices_that_escalera_writes_are_read_back(cli, tmp_path):
    cli("example", "settlement", tmp_path)
    before = escalera.settle(tmp_path)
    cli("imbalance-prices", tmp_path, "--csv", tmp_path / "imbalance_prices.csv")
    after = escalera.settle(tmp_path, whole_system=False)
    amounts = [ledger.entries.query("concept == 'imbalance'").amount.tolist() for ledger in (before, after)]
    assert amounts[0] == amounts[1] != []


@pytest.mark.parametrize("seed", range(60))
def test_a_csv_read_with_pyarrow_is_the_same_as_one_read_row_by_row(seed, monkeypatch):
    rng = random.Random(seed)
    rows = [
        [rng.choice(["A", "Peña", '"B"', ' "C"', " D "]), "3", str(block), "50", "10.5", "Z01"] for block in range(1, 9)
    ]
    unit, period, block, mw, price, block_type = rows[0]
    irregular_rows = [
        [],
        [""] * 6,
        ['"x,y"', period, block, mw, price, block_type],
        ['"a""b"', period, block, mw, price, block_type],
        [unit, period, block, mw, "x", block_type],
        [unit, period, block, mw, price],
        [unit, period, block, mw, price, block_type, "1"],
    ]
    rows[rng.randrange(8)] = rng.choice(irregular_rows)
    ending = rng.choice(["\n", "\r\n", "\r"])
    title = rng.choice([[], ["Title", ""]])
    text = ending.join([*title, *map(",".join, [HEADER, *rows]), ""])
    data = text.encode(rng.choice(["utf-8-sig", "cp1252", "utf-16"]))

    def case_or_error(least_bytes_for_arrow):
        monkeypatch.setattr(csv_text, "LEAST_BYTES_FOR_ARROW", least_bytes_for_arrow)
        try:
            return read_case(offers=data)
        except escalera.InputError as error:
            return str(error)

    assert case_or_error(0) == case_or_error(10**9)

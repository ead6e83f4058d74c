"""Bad input is named by file, row, column and cause; good input is read whole."""

import random
from decimal import Decimal

import pandas as pd
import pytest
from cases import awards, files, load, rpas, rpas_files, srad, srad_files, write

import escalera

HEADER = "unit,block,mw,price,type\n"
SRAD = 'market = "srad"\nrequirement_mw = 5\n'


def fault(made):
    """Return the text of the error that these files are refused with."""
    with pytest.raises(escalera.InputError) as caught:
        load(made)
    return str(caught.value)


def with_offers(text):
    """Return the files of an SRAD case whose offers.csv has this text or these bytes."""
    return {"case.toml": SRAD.encode(), "offers.csv": text.encode() if isinstance(text, str) else text}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "offers.csv: the file is empty"),
        (HEADER, "offers.csv: is empty"),
        ("unit,block,mw,type\nA,1,5,divisible", 'offers.csv, row 1: the column "price" is missing'),
        ("unit,block,mw,prise,type\nA,1,5,1,divisible", 'is "prise" meant to be it?'),
        ("unit,block,mw,mw,price,type\nA,1,5,6,1,divisible", 'the column "mw" is there twice'),
        (HEADER + "A,1,5,1,divisble", 'offers.csv, row 2, type: "divisble" is not known; did you mean "divisible"?'),
        (HEADER + "\nA,1,NaN,1,divisible", 'offers.csv, row 3, mw: "NaN" is not a number'),
        (HEADER + "A,1,5,inf,divisible", 'row 2, price: "inf" is not a number'),
        (HEADER + "A,1,5,1_0,divisible", 'row 2, price: "1_0" is not a number'),
        (HEADER + 'A,1,5,"12,5,0",divisible', 'row 2, price: "12,5,0" is not a number'),
        (HEADER + "A,1,5,12,5,divisible", "row 2: has 6 cells under 5 headers"),
        (HEADER + "A,1,-5,1,divisible", 'row 2, mw: "-5" is negative'),
        (HEADER + "A,1,5,-0.01,divisible", 'row 2, price: "-0.01" is negative'),
        (HEADER + "A,1,1e30,1,divisible", 'row 2, mw: "1e30" is too large'),
        (HEADER + "A,1,5,1e-999,divisible", 'row 2, price: "1e-999" has more than 18 decimals'),
        (HEADER + "A,1.5,5,1,divisible", 'row 2, block: "1.5" is not a whole number'),
        (HEADER + "A,1,5", "row 2, price: has no value"),
        (HEADER + ",1,5,1,divisible", "row 2, unit: has no value"),
        (HEADER + "A\x1b[2J,1,5,1,divisible", 'row 2, unit: "A\\x1b[2J" is not a name'),
        (HEADER + '"A,1,5,1,divisible\n', "row 2: cannot be read as CSV"),
        (HEADER + "A,1,5,1,divisible\nB,1,5,1,divisible\nA,1,6,2,divisible", "row 4, block: block 1 of A"),
        ("unit,period,block,mw,price,type\nA,2,1,5,1,divisible", "row 2, period: is 2, but SRAD has one period"),
        (
            "participant," + HEADER + "P,A,1,5,1,divisible\nQ,A,2,5,2,divisible",
            "row 3, participant: differs from row 2",
        ),
    ],
)
def test_a_bad_offers_file(text, message):
    assert message in fault(with_offers(text))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "case.toml: the file is empty"),
        ("market = srad", "case.toml: is not valid TOML: Invalid value (at line 1"),
        ("requirement_mw = 5", 'the key "market" is missing'),
        ('market = "sard"', 'row 1, market: "sard" is not known; did you mean "srad"?'),
        ('market = "srad"', 'the key "requirement_mw" is missing'),
        ('market = "srad"\nrequirement_mw = 5.5', "row 2, requirement_mw: 5.5 is not a whole number"),
        ('market = "srad"\nrequirement_mw = nan', 'row 2, requirement_mw: "nan" is not a number'),
        ('market = "srad"\nrequirement_mw = true', 'requirement_mw: "True" is not a number'),
        (SRAD + "max_prise = 3", 'row 3, max_prise: is not a known key; did you mean "max_price"?'),
        (SRAD + "tolerance = 0.1", "row 3, tolerance: belongs under [rules]"),
        (SRAD + "[rules]\nmax_price = 3", "row 4, rules.max_price: belongs above [rules]"),
        (SRAD + "[rules]\ntolerance = 5", "write 5 % as 0.05"),
        (SRAD + '[rules]\nstop_at = "flor"', 'did you mean "floor"?'),
        (SRAD + "[rules]\nedition = 2026", '"2026" is not held; srad has 2023, 2022'),
        (SRAD + "rules = 3", "must be a table"),
        (SRAD + "format = 2", "format 2 is newer than this Escalera"),
        (SRAD + 'date = "12/31/2024"', "is not a date"),
        (SRAD + "deadline = 2024-10-27T02:30:00", "the hour of the clock change"),
        ('market = "rpas"', "requirement.csv: is missing"),
    ],
)
def test_a_bad_settings_file(settings, message):
    assert message in fault(files(settings, offers="unit block mw price type; A 1 9 1 d"))


def test_faults_in_several_files_are_listed_together():
    made = rpas_files(["x", 10.05], "A 1 1 y z d", limits="unit period max_mw programme_mw; A 1 5 0; A 1 6 0")
    assert [line.split(":")[0] for line in fault(made).splitlines()] == [
        "offers.csv, row 2, mw",
        "offers.csv, row 2, price",
        "requirement.csv, row 2, mw",
        "requirement.csv, row 3, mw",
        "limits.csv, row 3, period",
    ]


def test_a_flood_of_faults_is_cut_short():
    assert len(fault(with_offers(HEADER + "A,1,x,1,divisible\n" * 500)).splitlines()) == 21


def test_likely_slips_in_optional_names_are_warned_of(tmp_path):
    made = srad_files(5, "A 1 1 9 1 d x", header="unit ofer block mw price type note") | {"unit.csv": b"unit\n"}
    messages = escalera.validate(escalera.load_case(write(tmp_path, made))).warnings["message"].tolist()
    assert messages == [
        'files that are not read: "unit.csv" (did you mean "units.csv"?)',
        'offers.csv: columns that are not read: "ofer" (did you mean "offer"?), "note"',
    ]


def test_a_missing_folder_or_file_is_named(tmp_path):
    with pytest.raises(escalera.InputError, match="nowhere: there is no such folder"):
        escalera.load_case(tmp_path / "nowhere")
    with pytest.raises(escalera.InputError, match=r"case\.toml: is missing"):
        escalera.load_case(tmp_path)
    with pytest.raises(escalera.InputError, match=r"offers\.csv: is missing"):
        escalera.load_case(write(tmp_path, files(SRAD)))


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("day", "hours"), [("2013-03-31", 23), ("2013-01-15", 24), ("2012-10-28", 25), (None, 25)])
def test_every_period_of_the_day_is_read_and_no_more(day, hours, minutes):
    count = hours * 60 // minutes
    settings = f"period_minutes = {minutes}\n" + (f"date = {day}" if day else "")
    offers = ";".join(f"A {period} 1 10 1 d" for period in range(1, count + 1))
    assert escalera.clear(rpas([10] * count, offers, settings), volume="matched").payment == 10 * count
    assert f"has {count} periods" in fault(rpas_files([10] * (count + 1), offers, settings))


def test_unit_codes_stay_as_typed():
    case = srad(3, "NA 1 1 1 d; 007 1 1 1 d; 1E5 1 1 1 d; X 1 9 9 d")
    assert escalera.clear(case).awards["unit"].tolist() == ["007", "1E5", "NA"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_marked_encodings_and_loose_spelling_are_read(encoding):
    text = "\r\nPrice, Unit ,MW,Block,Type,,\r\n\r\n1.5, Añón ,9,1.0,Divisible,,\r\n,,,,,,\r\n"
    assert awards(escalera.clear(load(with_offers(text.encode(encoding))))) == {("Añón", 1, 1): 5}


@pytest.mark.parametrize("seed", range(200))
def test_mangled_bytes_give_a_result_or_an_input_error(seed):
    rng = random.Random(seed)
    limits = "unit period max_mw programme_mw; A 1 50 0"
    made = rpas_files([20, 20], "A 1 1 10 1 a; A 2 1 10 1 a; B 1 1 30 2.5 d", "date = 2013-01-15", limits=limits)
    name = rng.choice(sorted(made))
    data = bytearray(made[name])
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data))
        data[start : start + rng.randint(0, 2)] = rng.choice(
            [rng.randbytes(1), *(bytes([byte]) for byte in b'",\n-e9.[=;')]
        )
    try:
        outcome = escalera.clear(load(made | {name: bytes(data)})).status
    except escalera.InputError as error:
        outcome = str(error)
    assert outcome == "optimal" or any(file in outcome for file in made)


OFFERS = {"unit": ["A", "B"], "period": [1, 1], "block": [1, 1], "price": [0.1 + 0.2, 7.0], "type": "divisible"}


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64"])
def test_frames_are_read_as_the_decimals_they_stand_for(dtype):
    offers = pd.DataFrame(OFFERS | {"mw": pd.array([10.1, 30.0], dtype)})
    requirement = pd.DataFrame({"period": [1], "mw": [20.2]}).set_index("period")
    result = escalera.clear(escalera.case_from_frames("rpas", offers, requirement=requirement), volume="matched")
    assert result.bid_cost == Decimal("73.73")
    assert result.awards.to_dict("list") == {"unit": ["A", "B"], "period": [1, 1], "block": [1, 1], "mw": [10.1, 10.1]}


def test_a_bad_frame_is_named_by_its_index_label():
    offers = pd.DataFrame(OFFERS | {"mw": [10, float("nan")]}, index=[40, 41])
    with pytest.raises(escalera.InputError, match="offers, row 41, mw: has no value"):
        escalera.case_from_frames("srad", offers, requirement_mw=5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "higs"}, 'did you mean "highs"'),
        ({"volume": "all"}, "band, matched"),
        ({"time_limit": -1}, "seconds"),
    ],
)
def test_a_bad_option_is_an_input_error(options, message):
    with pytest.raises(escalera.InputError, match=message):
        escalera.clear(srad(5, "A 1 9 1 d"), **options)

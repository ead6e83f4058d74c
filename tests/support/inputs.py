"""Small made-up cases and settlements, read from text."""

import io
import zipfile

import openpyxl
import pytest

import escalera
from escalera.adapters.cases.loading import case_from_files
from escalera.adapters.settlement.loading import from_files
from escalera.adapters.tables.archives import zipped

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

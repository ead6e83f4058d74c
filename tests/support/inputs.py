"""Read small made-up cases and settlements from text.

A table is passed as a keyword, and is a CSV file unless the keyword gives a suffix after two underscores, as
`offers__xlsx` does. In a text, "|" stands for the end of a line.
"""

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
RPAS = 'market = "rpas"|date = 2013-01-15'
RESERVE = 'market = "reserve"|date = 2024-03-05'


def files_of(**contents):
    """Return each text or bytes as a file's bytes, by the file name that its keyword stands for."""
    files = {}
    for keyword, content in contents.items():
        name = keyword.replace("__", ".") if "__" in keyword else f"{keyword}.csv"
        files[name] = content.replace("|", "\n").encode() if isinstance(content, str) else content
    return files


def read_case(settings=RPAS, **tables):
    """Return the case with these tables. Unless they are given, it has `OFFERS` and needs 40 MW in period 3."""
    defaults = {"offers": OFFERS, "requirement": "period,mw|3,40"}
    lacking = {name: text for name, text in defaults.items() if not any(key.startswith(name) for key in tables)}
    return case_from_files(files_of(case__toml=settings, **lacking, **tables))


def read_settlement(settings="date = 2024-03-05", **tables):
    """Return the inputs of a settlement with these tables."""
    return from_files(files_of(settlement__toml=settings, **tables), {}, {})


def read_measures(text, settings="date = 2024-03-05"):
    """Return the MWh that a table of measures gives the unit G, by ("month-day", period, minutes)."""
    measures = read_settlement(settings, measures=text).measures["G"]
    return {(f"{span.day:%m-%d}", span.number, span.minutes): mwh for span, mwh in measures.items()}


def warnings_of(inputs):
    """Return the warnings of a case or of a settlement's inputs, as one text to search in."""
    return " | ".join(warning.message for warning in inputs.warnings)


def refusal(read, *arguments, **tables):
    """Call `read`, which must raise an `InputError`, and return the error's text."""
    with pytest.raises(escalera.InputError) as caught:
        read(*arguments, **tables)
    return str(caught.value)


def workbook(rows, change=lambda sheet: None):
    """Return an .xlsx file with these rows, after `change` has been applied to its openpyxl sheet."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def with_xml_edited(data, change):
    """Return an .xlsx file in which the text of each part is replaced by `change(name, text)`."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: change(name, archive.read(name).decode()).encode() for name in archive.namelist()})

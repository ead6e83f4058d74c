"""Input past a limit is refused before it is built."""

import gzip
import json

import pandas as pd
import pytest
from inputs import HEADER, OFFERS, RPAS, read_case, refusal, with_xml_edited, workbook

from escalera.adapters.cases.loading import case_from_files


def workbook_with_inserted(member, before, text):
    """Return a workbook of one offer, with `text` put before the text `before` in the XML of one member."""
    return with_xml_edited(
        workbook([HEADER, ["A", 3, 1, 50, 10, "Z01"]]),
        lambda name, xml: xml.replace(before, text + before) if name.endswith(member) else xml,
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            lambda: {"offers__xlsx": workbook_with_inserted("styles.xml", "</cellXfs>", "<xf/>" * 200_000)},
            "100,000 styles",
        ),
        (
            lambda: {
                "offers__xlsx": workbook_with_inserted(
                    "sheet1.xml", "</sheetData>", '<row><c r="XFD3"><v>1</v></c></row>'
                )
            },
            "3,200 columns",
        ),
        (
            lambda: {
                "offers__xlsx": workbook_with_inserted(
                    "sheet1.xml", "</sheetData>", '<row><c r="DAA1"><v>1</v></c></row>' * 2000
                )
            },
            "3,000,000 cells",
        ),
        (
            lambda: {
                "offers__xlsx": workbook_with_inserted("sheet1.xml", "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]>')
            },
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
    assert message in refusal(read_case, **tables())


def test_a_json_table_has_a_limit_on_its_columns():
    document = {"market": "srad", "requirement_mw": 10, "offers": [{f"k{n}": 1} for n in range(4000)]}
    assert "3,200 columns" in refusal(case_from_files, {"c.json": json.dumps(document).encode()})

"""A workbook to fill in, for each market and for a settlement. Its few rows are made up."""

import io
from typing import Any, Literal, TypeAlias

from ...models.messages import say
from ..language import Language

Template: TypeAlias = Literal["srad", "rpas", "reserve", "tertiary", "settlement"]

UNITS = "unit participant; A North; B South; C South"
SHEETS: dict[Template, dict[str, str]] = {
    "srad": {
        "case": "key value; market srad; requirement_mw 60; date 2024-12-04; hours 1",
        "offers": "unit block mw price type; A 1 50 10 divisible; B 1 30 12 indivisible; C 1 40 25 divisible",
        "units": UNITS,
    },
    "rpas": {
        "case": "key value; market rpas; date 2013-01-15",
        "offers": "unit period block mw price type; A 19 1 50 10 divisible; B 19 1 30 12 all_or_nothing; "
        "B 20 1 30 12 all_or_nothing; C 19 1 40 25 divisible; C 20 1 60 25 divisible",
        "requirement": "period mw; 19 60; 20 60",
        "units": UNITS,
    },
    "reserve": {
        "case": "key value; market reserve; currency EUR; period_minutes 60; rules.pricing marginal; "
        "rules.objective bid; rules.may_buy_less false",
        "offers": "unit zone period direction block mw price type min_mw link exclusive parent; "
        "A East 1 up 1 50 10 divisible; B West 1 up 1 30 12 indivisible; C West 1 up 1 40 25 divisible; "
        "C West 1 down 1 40 5 divisible",
        "requirement": "period direction mw; 1 up 60; 1 down 20",
        "zones": "zone period direction min_mw max_mw; East 1 up 0 50; West 1 up 10 70",
        "units": UNITS,
    },
    "tertiary": {
        "case": "key value; market tertiary; date 2021-03-15",
        "offers": "unit period direction block mw price; A 9 up 1 50 60; B 9 up 1 30 70; C 9 down 1 40 20",
        "activations": "period minute direction mw; 9 0 up 60",
        "units": UNITS,
    },
    "settlement": {
        "settlement": "key value; date 2025-09-10",
        "units": "unit kind participant brp; R demand Retailer BRP1",
        "programmes": "; ".join(["quarter unit mwh", *(f"{quarter} R -25" for quarter in range(1, 97))]),
        "measures": "; ".join(["quarter unit mwh", *(f"{quarter} R -26" for quarter in range(1, 97))]),
        "imbalance_prices": "; ".join(["quarter price", *(f"{quarter} 80" for quarter in range(1, 97))]),
    },
}
"""Each template's sheets by title. Rows are separated by semicolons and cells by spaces. The header comes first."""

NOTES = {
    "key": say("The rows of this workbook are made up: replace them with your own."),
    "unit": say(
        "The programming unit's code. To audit a published result, add a sheet awards, with unit and mw by period."
    ),
    "type": say("divisible, indivisible, or all_or_nothing for a series of periods."),
    "zone": say(
        "The unit's zone. The sheet zones has the least and the most that each zone may be awarded. "
        "If the auction has no zones, leave this column blank and delete that sheet."
    ),
    "direction": say("up or down."),
    "period": say("The hour of the day, from 1; or its quarter, if period_minutes is 15."),
    "mwh": say("Consumption is negative."),
}
"""The comment that is attached to the header of each of these columns."""


def template(name: Template, language: Language) -> bytes:
    """Return a template as an .xlsx workbook, with the comments on its headers in this language."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        header_format = workbook.add_format({"bold": True, "bottom": 1})
        for title, text in SHEETS[name].items():
            header, *rows = (row.split() for row in text.split(";"))
            sheet = workbook.add_worksheet(title)
            sheet.write_row(0, 0, header, header_format)
            sheet.set_column(0, len(header) - 1, 18)
            sheet.freeze_panes(1, 0)
            _comment_on_header(sheet, title, header, language)
            for number, row in enumerate(rows, 1):
                sheet.write_row(number, 0, [int(cell) if cell.lstrip("-").isdigit() else cell for cell in row])
    return buffer.getvalue()


def _comment_on_header(sheet: Any, title: str, header: list[str], language: Language) -> None:
    """Attach the `NOTES`. Those on the unit and the zone are only for the offers. Only that on the settings is open."""
    for position, column in enumerate(header):
        if column not in NOTES or (column in ("unit", "zone") and title != "offers"):
            continue
        display = {"visible": column == "key", "start_col": 3 + position}
        sheet.write_comment(0, position, language(NOTES[column]), display)

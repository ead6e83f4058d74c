"""Settle small tables that are written inline, and read the ledger as text that a test can compare.

A table is the text of its CSV file, with "|" at the end of each row: `settled(rr="quarter,unit,mwh|1,A,10")`.
"""

from collections import defaultdict
from decimal import Decimal
from operator import attrgetter

import pytest

from escalera import InputError, Ledger
from escalera.adapters.settlement.loading import from_files
from escalera.settlement import chapters

DAY = "2024-03-05"


def files(**tables):
    """Return the files of a settlement of `DAY` that has these tables, as bytes by name."""
    csv_files = {f"{name}.csv": text.replace("|", "\n").encode() for name, text in tables.items()}
    return {"settlement.toml": f"date = {DAY}".encode()} | csv_files


def settled(settings=None, **tables):
    """Return the `escalera.Ledger` of these tables. The settings take the place of those in `files`."""
    return Ledger(chapters.settle(from_files(files(**tables), {}, settings or {})))


def refused(settings=None, **tables):
    """Return the English of the error that settling these tables raises. The test fails if there is none."""
    with pytest.raises(InputError) as caught:
        settled(settings, **tables)
    return str(caught.value)


def rows(header, template, numbers):
    """Return a table with a row for each number, which is put in the template's `{}`."""
    return "|".join([header, *(template.format(number) for number in numbers)])


def amounts(ledger, concept, by="period"):
    """Add up the entries whose concept starts so, and return each sum as text.

    `by` names the column to group by, or several parted by spaces, and then the keys are tuples.
    """
    key_of = attrgetter(*by.split())
    sums = defaultdict(Decimal)
    for entry in ledger._settled.entry_rows():
        if entry.concept.startswith(concept):
            sums[key_of(entry._replace(date=str(entry.date)))] += entry.amount
    return {key: str(amount) for key, amount in sums.items()}


def notes(ledger, kind):
    """Return the ledger's "findings", "warnings" or "left_out" as text, by rule. Of several, the last is kept."""
    return {note.rule: str(note) for note in getattr(ledger._settled, kind)}


def costs(ledger, hour):
    """Return the parts of one hour's cost to demand as text, by name."""
    return {row.part: str(row.amount) for row in ledger._settled.tables.costs if row.hour == hour}


def entries(ledger, *columns):
    """Return these columns of every entry, as tuples of text."""
    return [tuple(str(getattr(entry, column)) for column in columns) for entry in ledger._settled.entry_rows()]


OF_2024 = {"date": "2025-01-15"}
"""Settings for a day under the 2024 edition of P.O. 14.4."""
OF_2025 = {"date": "2025-09-10"}
"""Settings for a day under the 2025 edition."""
PMD = rows("hour,price", "{},50", range(1, 25))
"""A day-ahead price of 50 €/MWh in every hour."""
PLANT = "unit,kind,brp|G,production,B"
"""A table of units with one generator, G, whose balance responsible party is B."""

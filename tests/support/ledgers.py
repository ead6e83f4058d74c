"""Small settlements written inline. In a table, "|" ends a row."""

from collections import defaultdict
from decimal import Decimal

import pytest

from escalera import InputError
from escalera.adapters.settlement.loading import from_files
from escalera.settlement import chapters

DAY = "2024-03-05"


def files(**tables):
    return {"settlement.toml": f"date = {DAY}".encode()} | {
        f"{name}.csv": text.replace("|", "\n").encode() for name, text in tables.items()
    }


def settled(settings=None, **tables):
    return chapters.settle(from_files(files(**tables), {}, settings or {}))


def refused(settings=None, **tables):
    with pytest.raises(InputError) as caught:
        settled(settings, **tables)
    return str(caught.value)


def rows(header, template, numbers):
    return "|".join([header, *(template.format(n) for n in numbers)])


def amounts(ledger, concept, by="period"):
    """The sums of the concepts that start so, as text."""
    found = defaultdict(Decimal)
    for entry in ledger._entry_records(formulas=False):
        if entry["concept"].startswith(concept):
            found[tuple(entry[key] for key in by.split()) if " " in by else entry[by]] += entry["amount"]
    return {key: str(amount) for key, amount in found.items()}


def notes(ledger, kind):
    return {note.rule: str(note) for note in ledger._notes[kind]}


def costs(ledger, hour):
    return {row["part"]: str(row["amount"]) for row in ledger._tables["costs"] if row["hour"] == hour}


def entries(ledger, *keys):
    return [tuple(str(entry[key]) for key in keys) for entry in ledger._entry_records(formulas=False)]


OF_2024, OF_2025 = {"date": "2025-01-15"}, {"date": "2025-09-10"}
PMD = rows("hour,price", "{},50", range(1, 25))
PLANT = "unit,kind,brp|G,production,B"

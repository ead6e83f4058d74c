"""The example day, with random figures: the books close, and every formula gives its amount."""

import re
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from random import Random

import pandas as pd
import pytest

import escalera
from escalera.adapters.examples.settlement import DAY, example_tables
from escalera.settlement.amounts import apportion

TABLES_OF_SIGNED_PRICES = (
    "day_ahead",
    "tertiary_prices",
    "secondary_prices",
    "rr_prices",
    "rr",
    "exchanges",
    "constraints",
)
TABLES_OF_SIGNED_ENERGY = "rr", "tertiary", "secondary", "exchanges"
OPTIONAL_TABLES = "rr", "tertiary", "secondary", "exchanges", "band", "regulation", "other", "months"
EXCHANGES_BY_IMBALANCE_PERIOD = "imbalance", "coordinated", "mismatch", "incident"


def random_tables(seed, by_quarter):
    """Return the example's tables, less up to two of them, with random prices and energies of either sign."""
    rng = Random(seed)
    tables = example_tables(seed)
    for name in rng.sample(OPTIONAL_TABLES, seed % 3):
        del tables[name]
    for name, rows in tables.items():
        for row in rows:
            if name in TABLES_OF_SIGNED_PRICES and "price" in row:
                row["price"] = Decimal(rng.randint(-30_000, 30_000)).scaleb(-2)
            is_direct_activation = row.get("activation", "").startswith("direct")
            if name in TABLES_OF_SIGNED_ENERGY and "mwh" in row and not is_direct_activation:
                row["mwh"] = Decimal(rng.randint(-40_000, 40_000)).scaleb(-3)
            if name == "exchanges" and by_quarter and row["kind"] in EXCHANGES_BY_IMBALANCE_PERIOD:
                row["quarter"] = 4 * row.pop("hour")
    # Random energies can leave a period whose price rests on the month before, or on the offers.
    tables["day_ahead"] += [{"date": f"2024-02-{day:02}", "hour": 14, "price": 9} for day in range(1, 30)]
    tables["rr_offers"] = [
        {"hour": hour, "direction": direction, "price": hour - 9}
        for hour in range(1, 25)
        for direction in ("up", "down")
    ]
    return tables


def random_ledger(seed):
    """Settle `random_tables` as a whole system. The seed also chooses the imbalance period and demand's measures."""
    by_quarter = seed % 2 == 1
    frames = {name: pd.DataFrame(rows, dtype=object) for name, rows in random_tables(seed, by_quarter).items()}
    return escalera.settle(
        frames,
        date=DAY,
        whole_system=True,
        srad={"price": 40.82},
        itemised_brps=["Generator C"],
        imbalance_minutes=15 if by_quarter else 60,
        demand_measures="annex_ii" if seed % 5 == 4 else "closed",
    )


@pytest.fixture(scope="module", params=range(10))
def document(request):
    """The JSON of one of ten random ledgers."""
    return random_ledger(request.param).to_dict()


def cents(euros):
    """Return an amount of the JSON, which is a float, as a whole number of cents."""
    return round(100 * euros)


def test_each_hours_entries_add_up_to_nothing(document):
    hours = defaultdict(int)
    for entry in document["entries"]:
        hours[entry["hour"]] += cents(entry["amount"])
    assert hours == dict.fromkeys(range(1, 25), 0)
    assert document["closed"]
    assert min(entry["price"] for entry in document["entries"] if entry["concept"] == "imbalance") < 0


def test_demand_pays_the_published_parts_and_each_part_is_its_own_sections(document):
    parts, entries = defaultdict(int), defaultdict(int)
    for part in document["costs"]:
        parts[part["part"]] += cents(part["amount"])
    for entry in document["entries"]:
        chapter = entry["section"].split(".")[0] if entry["procedure"] == "P.O. 14.4" else "rpas"
        entries[chapter] += cents(entry["amount"])
    assert sum(parts.values()) - parts["interruptibility"] == -entries["29"]
    for part, chapter in (("constraints", "20"), ("band", "17"), ("srad", "18"), ("rpas", "rpas")):
        assert parts[part] == entries[chapter]
    assert parts["balancing_non_delivery"] == entries["8"] + entries["Annex I"]
    assert entries["10"] == 0


def test_the_numbers_shown_in_a_formula_give_its_amount(document):
    for entry in document["entries"]:
        # The first line is "SYMBOL = expression = numbers = result", less any step that repeats another.
        first_line, *_ = entry["formula"].split(" | ")
        _, expression, *later_steps = first_line.split(" = ")
        with_numbers = later_steps[0] if later_steps else expression
        source = with_numbers.translate(str.maketrans("×−;", "*-,", "…"))
        value = eval(re.sub(r"[\d.]+", r"Fraction('\g<0>')", source), {"Fraction": Fraction})
        shared = "SUMA" in expression or entry["concept"] == "interruptibility"
        assert abs(100 * value - cents(entry["amount"])) <= (1 if shared else Fraction(501, 1000)), entry


def test_shares_add_up_and_each_is_within_a_cent_of_its_own():
    rng = Random(1)
    for _ in range(500):
        whole = Decimal(rng.randint(-(10**6), 10**6)).scaleb(-2)
        weights = {name: Decimal(rng.randint(-300, 9000)).scaleb(-3) for name in range(rng.randint(1, 9))}
        parts = apportion(whole, weights)
        weight_sum = Fraction(sum(weights.values()))
        assert sum(parts.values()) == whole
        for name, weight in weights.items():
            assert abs(Fraction(parts[name]) - Fraction(whole * weight) / weight_sum) < Fraction(1, 100)

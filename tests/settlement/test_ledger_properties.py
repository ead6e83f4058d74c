"""The example day, shaken at random: the books close, and every formula gives its amount."""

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

SIGNED_PRICES = "day_ahead tertiary_prices secondary_prices rr_prices rr exchanges constraints"
OPTIONAL = "rr tertiary secondary exchanges band regulation other months"
BY_THE_HOUR = "imbalance coordinated mismatch incident"


def shaken(seed):
    rng, tables = Random(seed), example_tables(seed)
    quartered = seed % 2
    for name in rng.sample(OPTIONAL.split(), seed % 3):
        del tables[name]
    for name, rows in tables.items():
        for row in rows:
            if name in SIGNED_PRICES.split() and "price" in row:
                row["price"] = Decimal(rng.randint(-30_000, 30_000)).scaleb(-2)
            if name in ("rr", "tertiary", "secondary", "exchanges") and "mwh" in row and "direct" not in str(row):
                row["mwh"] = Decimal(rng.randint(-40_000, 40_000)).scaleb(-3)
            if name == "exchanges" and quartered and row["kind"] in BY_THE_HOUR.split():
                row["quarter"] = 4 * row.pop("hour")
    tables["day_ahead"] += [{"date": f"2024-02-{day:02}", "hour": 14, "price": 9} for day in range(1, 30)]
    tables["rr_offers"] = [{"hour": h, "direction": d, "price": h - 9} for h in range(1, 25) for d in ("up", "down")]
    frames = {name: pd.DataFrame(rows, dtype=object) for name, rows in tables.items()}
    settings = {"date": DAY, "whole_system": True, "srad": {"price": 40.82}, "itemised_brps": ["Generator C"]}
    settings |= {"imbalance_minutes": 15 if quartered else 60, "demand_measures": ("closed", "annex_ii")[seed % 5 == 4]}
    return escalera.settle(frames, **settings)


@pytest.fixture(scope="module", params=range(10))
def document(request):
    return shaken(request.param).to_dict()


def cents(number):
    return round(100 * number)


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
        entries[entry["section"].split(".")[0] if entry["procedure"] == "P.O. 14.4" else "rpas"] += cents(
            entry["amount"]
        )
    assert sum(parts.values()) - parts["interruptibility"] == -entries["29"]
    for part, sections in (("constraints", ["20"]), ("band", ["17"]), ("srad", ["18"]), ("rpas", ["rpas"])):
        assert parts[part] == sum(entries[section] for section in sections)
    assert parts["balancing_non_delivery"] == entries["8"] + entries["Annex I"]
    assert entries["10"] == 0


def test_the_numbers_shown_in_a_formula_give_its_amount(document):
    for entry in document["entries"]:
        steps = entry["formula"].split(" | ")[0].split(" = ")
        source = steps[min(2, len(steps) - 1)].translate(str.maketrans("×−;", "*-,", "…"))
        value = eval(re.sub(r"[\d.]+", r"Fraction('\g<0>')", source), {"Fraction": Fraction})
        shared = "SUMA" in steps[1] or entry["concept"] == "interruptibility"
        assert abs(100 * value - cents(entry["amount"])) <= (1 if shared else Fraction(501, 1000)), entry


def test_shares_add_up_and_each_is_within_a_cent_of_its_own():
    rng = Random(1)
    for _ in range(500):
        whole = Decimal(rng.randint(-(10**6), 10**6)).scaleb(-2)
        weights = {name: Decimal(rng.randint(-300, 9000)).scaleb(-3) for name in range(rng.randint(1, 9))}
        parts, scale = apportion(whole, weights), Fraction(sum(weights.values()))
        assert sum(parts.values()) == whole
        for name, weight in weights.items():
            assert abs(Fraction(parts[name]) - Fraction(whole * weight) / scale) < Fraction(1, 100)

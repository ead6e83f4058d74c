"""Seeded properties of the tertiary replay, minute by minute."""

import os
import random
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import pytest
from cases import tertiary

import escalera

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
SIGN = {"up": 1, "down": -1}
UNITS = "ABCD"
PERIODS = (1, 2, 3)
UNIT_PERIODS = list(product(UNITS, PERIODS))


class DrawnOffer(NamedTuple):
    unit: str
    period: int
    direction: str
    block: int
    mw: int
    price: int


class DrawnActivation(NamedTuple):
    period: int
    minute: int
    end_minute: int
    direction: str
    mw: int
    kind: str


class DrawnLimit(NamedTuple):
    unit: str
    period: int
    minute: int
    max_mw: int
    programme_mw: int


class DrawnDay(NamedTuple):
    """A loaded tertiary case, with the rows of its tables, from which the tests work out what to expect."""

    case: object
    offers: list[DrawnOffer]
    activations: list[DrawnActivation]
    limits: list[DrawnLimit]


def random_day(seed, linked):
    """Return a `DrawnDay` of four units and three periods.

    A `linked` day also has what makes one choice bear on another: energy limits, limits that change within a period,
    barred offers, activations for constraints, and either reading of an end minute.
    """
    rng = random.Random(seed)
    offers = draw_offers(rng)
    activations = [draw_activation(rng, linked) for _ in range(rng.randint(1, 10))]
    limits = draw_limits(rng, linked)
    tables = {}
    at_end = "dearest"
    if linked:
        energy_limits = [(unit, side, rng.choice(("_", rng.randint(1, 40)))) for unit, side in product("AB", SIGN)]
        tables["energy_limits"] = table_text("unit direction mwh", energy_limits)
        barred_unit, barred_period = rng.choice(UNIT_PERIODS)
        tables["barred"] = f"unit period minute; {barred_unit} {barred_period} {rng.randint(0, 59)}"
        at_end = rng.choice(("dearest", "own"))
    tables["limits"] = table_text(" ".join(DrawnLimit._fields), limits)
    settings = f'[rules]\nat_end = "{at_end}"'
    header = " ".join(DrawnActivation._fields)
    case = tertiary(table_text("", offers), table_text("", activations), settings, header, **tables)
    return DrawnDay(case, offers, activations, limits)


def draw_offers(rng):
    """Return one to three blocks for every unit, period and direction."""
    offers = []
    for unit, period, direction in product(UNITS, PERIODS, SIGN):
        for block in range(1, rng.randint(1, 3) + 1):
            offers.append(DrawnOffer(unit, period, direction, block, mw=rng.randint(1, 30), price=rng.randint(-3, 6)))
    return offers


def draw_activation(rng, linked):
    """Return an activation, which lasts to the end of its period about half the time."""
    minute = rng.randrange(0, 60, 5)
    kind = "constraint" if linked and rng.random() < 0.15 else "market"
    end_minute = rng.choice((60, rng.randint(minute + 1, 60)))
    period = rng.choice(PERIODS)
    direction = rng.choice(list(SIGN))
    return DrawnActivation(period, minute, end_minute, direction, rng.randint(1, 90), kind)


def draw_limits(rng, linked):
    """Return limits for about half the units' periods. On a linked day, half of these change within the period."""
    limits = []
    for unit, period in UNIT_PERIODS:
        if rng.random() < 0.5:
            limits.append(DrawnLimit(unit, period, minute=0, max_mw=60, programme_mw=rng.randint(0, 60)))
    changes = []
    for limit in limits:
        if linked and rng.random() < 0.5:
            changes.append(limit._replace(minute=rng.randint(1, 59), programme_mw=rng.randint(0, 60)))
    return limits + changes


def table_text(header, rows):
    """Return the rows under the header, in the short form that `cases` reads."""
    return ";".join([header, *(" ".join(map(str, row)) for row in rows)])


def signed_mw_in_force(rows, period, minute):
    """Return the MW of each of the market's rows that is in force in this minute, negative if it is downward."""
    return [
        SIGN[row["direction"]] * Fraction(str(row["mw"]))
        for row in rows
        if row["kind"] == "market" and row["period"] == period and row["minute"] <= minute < row["end_minute"]
    ]


def usable_mw(day, period, direction):
    """Return the MW that are offered and fit the units' limits, on a day whose limits hold for whole periods."""
    offered = dict.fromkeys(UNITS, 0)
    for offer in day.offers:
        if offer.period == period and offer.direction == direction:
            offered[offer.unit] += offer.mw
    for limit in day.limits:
        if limit.period == period:
            headroom = limit.max_mw - limit.programme_mw if direction == "up" else limit.programme_mw
            offered[limit.unit] = min(offered[limit.unit], headroom)
    return sum(offered.values())


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_what_is_held_is_the_net_need_that_can_be_covered_in_one_direction(seed, linked):
    day = random_day(seed, linked)
    result = escalera.clear(day.case, "procedure").to_dict()
    activations = [activation._asdict() for activation in day.activations]
    for period, minute in product(PERIODS, range(60)):
        need = sum(signed_mw_in_force(activations, period, minute))
        held = signed_mw_in_force(result["assignments"], period, minute)
        uncovered = signed_mw_in_force(result["uncovered"], period, minute)
        assert sum(held) + sum(uncovered) == need
        assert len({power > 0 for power in held}) <= 1
        if not linked:
            direction = "up" if need > 0 else "down"
            assert abs(sum(held)) == min(abs(need), usable_mw(day, period, direction))


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_energy_is_the_area_under_the_ramp(seed):
    result = escalera.clear(random_day(seed, linked=True).case, "procedure").to_dict()
    for held in result["assignments"]:
        level = [Fraction(min(minute, 15), 15) for minute in range(held["end_minute"] - held["minute"] + 1)]
        area = sum(level) - level[-1] / 2
        assert held["mwh"] == float(Fraction(str(held["mw"])) * area / 60)


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_the_procedure_equals_the_optimum_when_nothing_links_periods(seed):
    case = random_day(seed, linked=False).case
    optimum = escalera.clear(case)
    assert (optimum.status, optimum.bid_cost) == ("optimal", escalera.clear(case, "procedure").bid_cost)


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_each_activation_is_least_cost_and_hindsight_loses_nothing_by_its_reduction(seed, monkeypatch):
    case = random_day(seed, linked=True).case
    audit = escalera.audit(case).to_dict()
    assert (audit["least_cost"], audit["proved"], audit["verdict"]) == (True, True, "conforms")
    assert audit["costs"]["bid"]["hindsight"] <= audit["costs"]["bid"]["procedure"]
    every_block = "escalera.models.tertiary.formulation.Hindsight._candidates"
    monkeypatch.setattr(every_block, lambda model, side, power: set(model.day.sides[side]))
    assert float(escalera.clear(case).bid_cost) == audit["costs"]["bid"]["hindsight"]

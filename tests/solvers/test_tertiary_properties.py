"""Seeded properties of the tertiary replay, minute by minute."""

import os
import random
from fractions import Fraction

import pytest
from cases import tertiary

import escalera

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
SIGN = {"up": 1, "down": -1}


def random_day(seed, linked):
    rng = random.Random(seed)
    slots = [(unit, period) for unit in "ABCD" for period in (1, 2, 3)]
    offers = [
        (unit, period, side, block, rng.randint(1, 30), rng.randint(-3, 6))
        for unit, period in slots
        for side in SIGN
        for block in range(1, rng.randint(1, 3) + 1)
    ]
    activations = []
    for _ in range(rng.randint(1, 10)):
        start, kind = rng.randrange(0, 60, 5), "constraint" if linked and rng.random() < 0.15 else "market"
        end = rng.choice((60, rng.randint(start + 1, 60)))
        activations.append((rng.randint(1, 3), start, end, rng.choice(list(SIGN)), rng.randint(1, 90), kind))
    limits = [(*slot, 0, 60, rng.randint(0, 60)) for slot in slots if rng.random() < 0.5]
    tables = {}
    if linked:
        limits += [(*row[:2], rng.randint(1, 59), 60, rng.randint(0, 60)) for row in limits if rng.random() < 0.5]
        budgets = [(unit, side, rng.choice(("_", rng.randint(1, 40)))) for unit in "AB" for side in SIGN]
        tables = {"energy_limits": rows("unit direction mwh", budgets)}
        tables["barred"] = rows("unit period minute", [(*rng.choice(slots), rng.randint(0, 59))])
    settings = f'[rules]\nat_end = "{rng.choice(("dearest", "own")) if linked else "dearest"}"'
    tables["limits"] = rows("unit period minute max_mw programme_mw", limits)
    header = "period minute end_minute direction mw kind"
    return tertiary(rows("", offers), rows("", activations), settings, header, **tables), offers, activations, limits


def rows(header, table):
    return ";".join([header, *(" ".join(map(str, row)) for row in table)])


def at(records, period, minute):
    now = (r for r in records if r["period"] == period and r["minute"] <= minute < r["end_minute"])
    return [SIGN[r["direction"]] * Fraction(str(r["mw"])) for r in now if r["kind"] == "market"]


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("seed", range(60 * TIMES))
def test_what_is_held_is_the_net_need_that_can_be_covered_in_one_direction(seed, linked):
    case, offers, activations, limits = random_day(seed, linked)
    result = escalera.clear(case, "procedure").to_dict()
    rooms = {(unit, t): {"up": top - programme, "down": programme} for unit, t, _, top, programme in limits}
    for period in (1, 2, 3):
        for minute in range(60):
            need = sum(
                SIGN[a[3]] * a[4] for a in activations if a[0] == period and a[1] <= minute < a[2] and a[5] == "market"
            )
            held, side = at(result["assignments"], period, minute), "up" if need > 0 else "down"
            assert sum(held) + sum(at(result["uncovered"], period, minute)) == need
            assert len({power > 0 for power in held}) <= 1
            if not linked:
                offered = {u: sum(o[4] for o in offers if o[:3] == (u, period, side)) for u in "ABCD"}
                usable = sum(min(mw, rooms.get((u, period), {side: mw})[side]) for u, mw in offered.items())
                assert abs(sum(held)) == min(abs(need), usable)


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_energy_is_the_area_under_the_ramp(seed):
    result = escalera.clear(random_day(seed, True)[0], "procedure").to_dict()
    for held in result["assignments"]:
        level = [Fraction(min(minute, 15), 15) for minute in range(held["end_minute"] - held["minute"] + 1)]
        area = sum(level) - level[-1] / 2
        assert held["mwh"] == float(Fraction(str(held["mw"])) * area / 60)


@pytest.mark.parametrize("seed", range(60 * TIMES))
def test_the_procedure_equals_the_optimum_when_nothing_links_periods(seed):
    case = random_day(seed, False)[0]
    optimum = escalera.clear(case)
    assert (optimum.status, optimum.bid_cost) == ("optimal", escalera.clear(case, "procedure").bid_cost)


@pytest.mark.parametrize("seed", range(60 * TIMES))
def test_each_activation_is_least_cost_and_hindsight_loses_nothing_by_its_reduction(seed, monkeypatch):
    case = random_day(seed, True)[0]
    audit = escalera.audit(case).to_dict()
    assert (audit["least_cost"], audit["proved"], audit["verdict"]) == (True, True, "conforms")
    assert audit["costs"]["bid"]["hindsight"] <= audit["costs"]["bid"]["procedure"]
    every_block = "escalera.models.tertiary.formulation.Hindsight._candidates"
    monkeypatch.setattr(every_block, lambda model, side, power: set(model.day.sides[side]))
    assert float(escalera.clear(case).bid_cost) == audit["costs"]["bid"]["hindsight"]

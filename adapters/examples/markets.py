"""Made-up cases of real size. The seeds are chosen so that the procedure misses the optimum."""

import random
from decimal import Decimal

from ...models.records import Records
from .files import as_files


def srad(seed: int = 7) -> dict[str, bytes]:
    """Thirty bidders and some 270 blocks, as in a recent auction."""
    rng = random.Random(seed)
    offers: Records = []
    units: Records = []
    for number in range(1, 31):
        unit, cents, offered = f"LOAD{number:02}", rng.randint(1500, 5500), 0
        large = rng.random() < 0.2
        for block in range(1, rng.randint(4, 14) + 1):
            mw, cents = rng.randint(10, 50) if large else rng.randint(1, 7), cents + rng.randint(20, 600)
            kind = "indivisible" if rng.random() < (0.8 if large else 0.4) else "divisible"
            offers.append({"unit": unit, "offer": number, "block": block, **_terms(Decimal(mw), cents, kind)})
            offered += mw
        qualified = offered + rng.randint(0, 10)
        units.append({"unit": unit, "participant": f"Retailer {rng.choice('ABCDEFGH')}", "qualified_mw": qualified})
    settings = 'market = "srad"\ndate = 2024-11-14\nrequirement_mw = 1500\nhours = 4000\nmax_price = 90\n'
    return as_files(settings, offers=offers, units=units)


def rpas(seed: int = 2) -> dict[str, bytes]:
    """Thirty thermal plants, most of them offered whole for the evening peak."""
    rng = random.Random(seed)
    offers: Records = []
    units: Records = []
    limits: Records = []
    for number in range(1, 31):
        unit, cents = f"PLANT{number:02}", rng.randint(1500, 9000)
        kind = "all_or_nothing" if rng.random() < 0.6 else "indivisible"
        sizes = [Decimal(rng.randint(1600, 4000)) / 10]
        sizes += [Decimal(rng.randint(150, 800)) / 10 for _ in range(rng.choice((0, 1, 2, 3)))]
        available = sum(sizes) - (10 if len(sizes) > 1 and rng.random() < 0.1 else 0)
        for period in range(rng.randint(14, 18), rng.randint(20, 23) + 1):
            for block, mw in enumerate(sizes, 1):
                terms = _terms(mw, cents + 350 * (block - 1), kind if block == 1 else "divisible")
                offers.append({"unit": unit, "offer": number, "period": period, "block": block, **terms})
            limits.append({"unit": unit, "period": period, "max_mw": available, "programme_mw": 0})
        units.append({"unit": unit, "participant": f"Generator {rng.choice('ABCDEF')}"})
    peak = (500, 900, 1500, 2200, 2900, 3400, 3500, 2900, 1900, 800)
    requirement: Records = [{"period": period, "mw": mw} for period, mw in enumerate(peak, 14)]
    settings = 'market = "rpas"\ndate = 2013-01-15\n'
    return as_files(settings, offers=offers, requirement=requirement, limits=limits, units=units)


def reserve(seed: int = 4) -> dict[str, bytes]:
    """A day in six blocks of four hours, up and down, with every kind of bid."""
    rng = random.Random(seed)
    offers: Records = []
    units: Records = []
    limits: Records = []
    for number in range(1, 25):
        kind = ("HYDRO", "ENGINE", "STEAM", "BATTERY", "PUMP", "FACTORY")[number % 6]
        unit = f"{kind}{number:02}"
        units.append({"unit": unit, "participant": f"Provider {rng.choice('ABCDEFG')}"})
        for direction in ("up", "down"):
            size, base = rng.randint(10, 45), rng.randint(600, 2400)
            for period in range(1, 7):
                cents, where = base + rng.randint(0, 200), {"unit": unit, "period": period, "direction": direction}
                blocks = _reserve_blocks(
                    kind, Decimal(size), base if kind in ("BATTERY", "PUMP") else cents, period, direction
                )
                offers += [{**where, "block": block, **terms} for block, terms in enumerate(blocks, 1)]
                limits += [{**where, "max_mw": size + size // 4}] * (kind == "HYDRO" and period in (4, 5))
    needs = {"up": (150, 190, 260, 280, 310, 220), "down": (240, 220, 170, 150, 140, 190)}
    requirement: Records = [{"period": t, "direction": d, "mw": needs[d][t - 1]} for t in range(1, 7) for d in needs]
    settings = 'market = "reserve"\ncurrency = "EUR"\n\n[rules]\npricing = "marginal"\nobjective = "bid"\n'
    settings += "may_buy_less = false\n"
    return as_files(settings, offers=offers, requirement=requirement, limits=limits, units=units)


def _reserve_blocks(kind: str, mw: Decimal, cents: int, period: int, direction: str) -> Records:
    whole = _terms(mw, cents, "indivisible")
    all_day = whole | {"link": f"day-{direction}", "exclusive": direction}
    peak = _terms(mw, cents + 250, "indivisible") | {"link": f"peak-{direction}", "exclusive": direction}
    return {
        "HYDRO": [_terms(mw, cents, "divisible"), _terms(mw // 2, cents + 400, "divisible")],
        "ENGINE": [_terms(mw, cents, "divisible") | {"min_mw": mw // 2}],
        "STEAM": [whole, _terms(mw // 2, cents - 300, "divisible") | {"parent": 1}],
        "BATTERY": [whole | {"link": f"both-{period}"}],
        "PUMP": [all_day, peak] if period in (4, 5) else [all_day],
        "FACTORY": [whole],
    }[kind]


def tertiary(seed: int = 3) -> dict[str, bytes]:
    """Forty units and some sixty activations, with reservoirs that run dry, a constraint and an exceptional order."""
    rng = random.Random(seed)
    offers: Records = []
    units: Records = []
    limits: Records = []
    energy_limits: Records = []
    for number in range(1, 41):
        technology = ("hydro", "combined_cycle", "wind", "combined_cycle", "cogeneration", "pumping")[number % 6]
        unit = f"{technology[:4].upper()}{number:02}"
        units.append({"unit": unit, "participant": f"Generator {rng.choice('ABCDEF')}", "technology": technology})
        sizes = {direction: [rng.randint(8, 45) for _ in range(rng.randint(1, 3))] for direction in ("up", "down")}
        first = {"up": rng.randint(4500, 6000 if technology == "hydro" else 11000), "down": rng.randint(-500, 4200)}
        rise, fall = (sum(sizes[side]) for side in (("down", "up") if technology == "pumping" else ("up", "down")))
        for period in range(1, 25):
            for direction, step in (("up", 600), ("down", -500)):
                for block, mw in enumerate(sizes[direction], 1):
                    cents = first[direction] + step * (block - 1) + 900 * (18 <= period <= 22)
                    terms = {"direction": direction, "block": block, "mw": mw, "price": Decimal(cents).scaleb(-2)}
                    offers.append({"unit": unit, "offer": number, "period": period, **terms})
            top = fall + rise - (15 if number == 6 and period > 12 else 0)
            limits.append({"unit": unit, "period": period, "max_mw": top, "programme_mw": fall})
        if technology == "hydro" and number < 20:
            energy_limits.append({"unit": unit, "direction": "up", "mwh": 3 * rise})
    activations: Records = []
    for period in range(1, 25):
        trend = 1 if period > 16 or 7 <= period <= 10 else -1
        for at, minute in enumerate(sorted(rng.sample(range(0, 50, 5), rng.randint(1, 4)))):
            direction = "up" if trend * (1 if not at or rng.random() < 0.6 else -1) > 0 else "down"
            activations.append(_activation(period, minute, direction, rng.randrange(60, 420 if not at else 220, 10)))
    activations += [
        _activation(12, 10, "up", 20, "constraint", "COMB07"),
        _activation(21, 30, "up", 80, "exceptional", "COMB09"),
    ]
    return as_files(
        'market = "tertiary"\ndate = 2021-01-15\nmax_price = 3000\n',
        offers=offers,
        activations=activations,
        units=units,
        limits=limits,
        energy_limits=energy_limits,
        requirement=[{"period": t, "direction": side, "mw": 1200} for t in range(1, 25) for side in ("up", "down")],
        day_ahead=[{"period": t, "price": 44 + 9 * (18 <= t <= 22)} for t in range(1, 25)],
    )


def _activation(
    period: int, minute: int, direction: str, mw: int, kind: str = "market", unit: str = ""
) -> dict[str, object]:
    return {"period": period, "minute": minute, "direction": direction, "mw": mw, "kind": kind, "unit": unit}


def _terms(mw: Decimal, cents: int, kind: str) -> dict[str, object]:
    return {"mw": mw, "price": Decimal(cents).scaleb(-2), "type": kind}

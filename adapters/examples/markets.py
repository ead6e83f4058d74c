"""A made-up case of real size for each market. The seeds are chosen so that the procedure misses the optimum.

Each public function returns the contents of its case's files by their names.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from random import Random

from .builder import ExampleBuilder, TableRows
from .files import as_files

DIRECTIONS = ("up", "down")


def _price(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def _block_cells(mw: Decimal | int, cents: int, block_type: str) -> dict[str, object]:
    return {"mw": mw, "price": _price(cents), "type": block_type}


def srad(seed: int = 7) -> dict[str, bytes]:
    """Return an SRAD auction with thirty bidders and some 270 blocks, as in a recent one."""
    example = ExampleBuilder(seed)
    for number in range(1, 31):
        _add_srad_bidder(example, number)
    settings = 'market = "srad"\ndate = 2024-11-14\nrequirement_mw = 1500\nhours = 4000\nmax_price = 90\n'
    return as_files("case.toml", settings, example.in_order("offers", "units"))


def _add_srad_bidder(example: ExampleBuilder, number: int) -> None:
    """Add a unit with 4 to 14 blocks at rising prices. One in five is large, and its blocks are mostly indivisible."""
    random = example.random
    unit = f"LOAD{number:02}"
    cents = random.randint(1500, 5500)
    is_large = random.random() < 0.2
    share_indivisible = 0.8 if is_large else 0.4
    offered_mw = 0
    for block in range(1, random.randint(4, 14) + 1):
        mw = random.randint(10, 50) if is_large else random.randint(1, 7)
        cents += random.randint(20, 600)
        block_type = "indivisible" if random.random() < share_indivisible else "divisible"
        example.add("offers", unit=unit, offer=number, block=block, **_block_cells(mw, cents, block_type))
        offered_mw += mw
    qualified_mw = offered_mw + random.randint(0, 10)
    example.add("units", unit=unit, participant=f"Retailer {random.choice('ABCDEFGH')}", qualified_mw=qualified_mw)


def rpas(seed: int = 2) -> dict[str, bytes]:
    """Return a day of RPAS with thirty thermal plants, most of them offered whole for the evening peak."""
    example = ExampleBuilder(seed)
    for number in range(1, 31):
        _add_rpas_plant(example, number)
    for period, mw in enumerate((500, 900, 1500, 2200, 2900, 3400, 3500, 2900, 1900, 800), 14):
        example.add("requirement", period=period, mw=mw)
    settings = 'market = "rpas"\ndate = 2013-01-15\n'
    return as_files("case.toml", settings, example.in_order("offers", "requirement", "limits", "units"))


def _add_rpas_plant(example: ExampleBuilder, number: int) -> None:
    """Add a plant that offers, through the evening, a large block that cannot be split and up to three that can."""
    random = example.random
    unit = f"PLANT{number:02}"
    first_cents = random.randint(1500, 9000)
    first_type = "all_or_nothing" if random.random() < 0.6 else "indivisible"
    sizes = [Decimal(random.randint(1600, 4000)) / 10]
    sizes += [Decimal(random.randint(150, 800)) / 10 for _ in range(random.choice((0, 1, 2, 3)))]
    max_mw = sum(sizes, Decimal())
    if len(sizes) > 1 and random.random() < 0.1:  # It offers more than it has.
        max_mw -= 10
    first_period = random.randint(14, 18)
    last_period = random.randint(20, 23)
    for period in range(first_period, last_period + 1):
        for block, mw in enumerate(sizes, 1):
            cells = _block_cells(mw, first_cents + 350 * (block - 1), first_type if block == 1 else "divisible")
            example.add("offers", unit=unit, offer=number, period=period, block=block, **cells)
        example.add("limits", unit=unit, period=period, max_mw=max_mw, programme_mw=0)
    example.add("units", unit=unit, participant=f"Generator {random.choice('ABCDEF')}")


_RESERVE_PERIODS = range(1, 7)
_RESERVE_PEAK = (4, 5)
_RESERVE_REQUIRED_MW = {"up": (150, 190, 260, 280, 310, 220), "down": (240, 220, 170, 150, 140, 190)}
_RESERVE_SETTINGS = """market = "reserve"
currency = "EUR"

[rules]
pricing = "marginal"
objective = "bid"
may_buy_less = false
"""


def reserve(seed: int = 4) -> dict[str, bytes]:
    """Return a reserve auction of a day in six periods of four hours, up and down, with every kind of bid."""
    example = ExampleBuilder(seed)
    for number in range(1, 25):
        _add_reserve_provider(example, number)
    for period in _RESERVE_PERIODS:
        for direction in DIRECTIONS:
            mw = _RESERVE_REQUIRED_MW[direction][period - 1]
            example.add("requirement", period=period, direction=direction, mw=mw)
    return as_files("case.toml", _RESERVE_SETTINGS, example.in_order("offers", "requirement", "limits", "units"))


def _add_reserve_provider(example: ExampleBuilder, number: int) -> None:
    """Add a unit that offers in every period and direction. Each of six kinds of plant has its kind of bid."""
    random = example.random
    plant = ("HYDRO", "ENGINE", "STEAM", "BATTERY", "PUMP", "FACTORY")[number % 6]
    unit = f"{plant}{number:02}"
    example.add("units", unit=unit, participant=f"Provider {random.choice('ABCDEFG')}")
    for direction in DIRECTIONS:
        mw = random.randint(10, 45)
        base_cents = random.randint(600, 2400)
        for period in _RESERVE_PERIODS:
            varied_cents = base_cents + random.randint(0, 200)
            cents = base_cents if plant in ("BATTERY", "PUMP") else varied_cents
            for block, cells in enumerate(_reserve_blocks(plant, mw, cents, period, direction), 1):
                example.add("offers", unit=unit, period=period, direction=direction, block=block, **cells)
            if plant == "HYDRO" and period in _RESERVE_PEAK:
                example.add("limits", unit=unit, period=period, direction=direction, max_mw=mw + mw // 4)


def _reserve_blocks(plant: str, mw: int, cents: int, period: int, direction: str) -> TableRows:
    """Return the blocks that a kind of plant offers in one period and direction."""
    whole = _block_cells(mw, cents, "indivisible")
    if plant == "HYDRO":
        return [_block_cells(mw, cents, "divisible"), _block_cells(mw // 2, cents + 400, "divisible")]
    if plant == "ENGINE":
        return [_block_cells(mw, cents, "divisible") | {"min_mw": mw // 2}]
    if plant == "STEAM":  # Its second block is cheaper, but needs the first.
        return [whole, _block_cells(mw // 2, cents - 300, "divisible") | {"parent": 1}]
    if plant == "BATTERY":  # It is taken in both directions or in neither.
        return [whole | {"link": f"both-{period}"}]
    if plant == "PUMP":  # It is taken for the whole day, or at a higher price for the peak alone.
        all_day = whole | {"link": f"day-{direction}", "exclusive": direction}
        peak = _block_cells(mw, cents + 250, "indivisible") | {"link": f"peak-{direction}", "exclusive": direction}
        return [all_day, peak] if period in _RESERVE_PEAK else [all_day]
    return [whole]


_HOURS = range(1, 25)
_EVENING_PEAK = range(18, 23)
_CENTS_BETWEEN_BLOCKS = {"up": 600, "down": -500}


def tertiary(seed: int = 3) -> dict[str, bytes]:
    """Return a day of tertiary regulation with forty units and some sixty activations.

    It has reservoirs that run dry, a constraint and an exceptional order.
    """
    example = ExampleBuilder(seed)
    for number in range(1, 41):
        _add_tertiary_unit(example, number)
    for period in _HOURS:
        _add_market_activations(example, period)
        for direction in DIRECTIONS:
            example.add("requirement", period=period, direction=direction, mw=1200)
        example.add("day_ahead", period=period, price=53 if period in _EVENING_PEAK else 44)
    example.add("activations", period=12, minute=10, direction="up", mw=20, kind="constraint", unit="COMB07")
    example.add("activations", period=21, minute=30, direction="up", mw=80, kind="exceptional", unit="COMB09")
    tables = example.in_order("offers", "activations", "units", "limits", "energy_limits", "requirement", "day_ahead")
    return as_files("case.toml", 'market = "tertiary"\ndate = 2021-01-15\nmax_price = 3000\n', tables)


def _add_tertiary_unit(example: ExampleBuilder, number: int) -> None:
    """Add a unit that offers the same blocks in every hour, with limits that leave just the room for them."""
    random = example.random
    technology = ("hydro", "combined_cycle", "wind", "combined_cycle", "cogeneration", "pumping")[number % 6]
    unit = f"{technology[:4].upper()}{number:02}"
    example.add("units", unit=unit, participant=f"Generator {random.choice('ABCDEF')}", technology=technology)
    sizes = {direction: _draw_block_sizes(random) for direction in DIRECTIONS}
    first_cents = {
        "up": random.randint(4500, 6000 if technology == "hydro" else 11000),
        "down": random.randint(-500, 4200),
    }
    for period in _HOURS:
        for cells in _tertiary_blocks(sizes, first_cents, period):
            example.add("offers", unit=unit, offer=number, period=period, **cells)
        # A pump's programme is its consumption, which it lowers to give energy upward.
        programme_mw = sum(sizes["up" if technology == "pumping" else "down"])
        max_mw = sum(sizes["up"]) + sum(sizes["down"])
        if number == 6 and period > 12:  # One unit loses power at noon, and goes on offering it.
            max_mw -= 15
        example.add("limits", unit=unit, period=period, max_mw=max_mw, programme_mw=programme_mw)
    if technology == "hydro" and number < 20:
        example.add("energy_limits", unit=unit, direction="up", mwh=3 * sum(sizes["up"]))


def _draw_block_sizes(random: Random) -> list[int]:
    return [random.randint(8, 45) for _ in range(random.randint(1, 3))]


def _tertiary_blocks(sizes: Mapping[str, Sequence[int]], first_cents: Mapping[str, int], period: int) -> TableRows:
    """Return a unit's blocks for one hour. Prices rise along the upward ladder, and fall along the downward one."""
    peak_cents = 900 if period in _EVENING_PEAK else 0
    blocks: TableRows = []
    for direction in DIRECTIONS:
        for block, mw in enumerate(sizes[direction], 1):
            cents = first_cents[direction] + _CENTS_BETWEEN_BLOCKS[direction] * (block - 1) + peak_cents
            blocks.append({"direction": direction, "block": block, "mw": mw, "price": _price(cents)})
    return blocks


def _add_market_activations(example: ExampleBuilder, period: int) -> None:
    """Add an hour's one to four activations. The first is large and goes with the day's trend, as most others do."""
    random = example.random
    is_short = period > 16 or 7 <= period <= 10
    with_trend, against_trend = ("up", "down") if is_short else ("down", "up")
    minutes = sorted(random.sample(range(0, 50, 5), random.randint(1, 4)))
    for minute in minutes:
        if minute == minutes[0]:
            direction = with_trend
            mw = random.randrange(60, 420, 10)
        else:
            direction = with_trend if random.random() < 0.6 else against_trend
            mw = random.randrange(60, 220, 10)
        example.add("activations", period=period, minute=minute, direction=direction, mw=mw, kind="market")
